defaults:
  - /taillardat_review/_climate_scores
  - _self_
title: How often the climatological Taillardat index is 0
replications: 40
full: {replications: 100}
notes:
  - The original study states neither the thresholds nor what it subtracts from the scores. We take 20 thresholds up to the 0.99-quantile and subtract the scores' minimum, which fits its text best of three choices.
seconds: 7
sweep:
  rule: [modified, original]
analysis:
  define:
    w: sample_quantile(outcome, linspace(q, 0.99, 20))
    least: log(2e-10)   # R rounds a smaller p-value to 0
  # Named by what the tail is fitted to, and then by the scores that are tested.
  values:
    y/train: 100 * sample_mean(taillardat_log_pvalue(crps_train, w, fit_y, rule, "minimum") >= least)
    y/int: 100 * sample_mean(taillardat_log_pvalue(crps_int, w, fit_y, rule, "minimum") >= least)
    obs/obs: 100 * sample_mean(taillardat_log_pvalue(crps_obs, w, fit_obs, rule, "minimum") >= least)
    train/train: 100 * sample_mean(taillardat_log_pvalue(crps_train, w, fit_train, rule, "minimum") >= least)
    int/int: 100 * sample_mean(taillardat_log_pvalue(crps_int, w, fit_int, rule, "minimum") >= least)

figures:
  tables_4_3_and_c_1:
    title: How often the climatological forecaster's Taillardat index is 0, as it always should be
    more_notes:
      - >-
        A generalised Pareto tail with shape γ and scale σ is fitted above u, and the index is evaluated at thresholds w above u.
        The original rule takes the scale σ + γw there, and the modified one σ + γ(w − u).
      - The index counts as 0 unless its p-value is under 2·10⁻¹⁰, which the original software rounds to 0.
    x: q
    columns: n
    lines:
      Modified, fitted to the observations: {rule: modified, statistic: y/int}
      Modified, fitted to the exact CRPS: {rule: modified, statistic: int/int}
      Original, fitted to the observations: {rule: original, statistic: y/int}
      Original, fitted to the exact CRPS: {rule: original, statistic: int/int}
    xlabel: Quantile level of u
    ylabel: Thresholds w with an index of 0 (%)

reproduces:
  Table 4.3:
    caption: Percentage of climatological index values equal to 0, with the modified scale
    beside: true
    note: >-
      The direct reading selects the sample anew at each w. It does not give the percentages. Its
      centring was chosen for their pattern after trying three. Many of ours tie at 100.
    figures: [tables_4_3_and_c_1]
    table:
      where: {rule: modified}
      rows: &scenarios
        u 0.75, fit y, CRPS train: {q: 0.75, statistic: y/train}
        u 0.75, fit y, CRPS int: {q: 0.75, statistic: y/int}
        u 0.75, fit obs, CRPS obs: {q: 0.75, statistic: obs/obs}
        u 0.75, fit train, CRPS train: {q: 0.75, statistic: train/train}
        u 0.75, fit int, CRPS int: {q: 0.75, statistic: int/int}
        u 0.90, fit y, CRPS train: {q: 0.9, statistic: y/train}
        u 0.90, fit y, CRPS int: {q: 0.9, statistic: y/int}
        u 0.90, fit obs, CRPS obs: {q: 0.9, statistic: obs/obs}
        u 0.90, fit train, CRPS train: {q: 0.9, statistic: train/train}
        u 0.90, fit int, CRPS int: {q: 0.9, statistic: int/int}
        u 0.95, fit y, CRPS train: {q: 0.95, statistic: y/train}
        u 0.95, fit y, CRPS int: {q: 0.95, statistic: y/int}
        u 0.95, fit obs, CRPS obs: {q: 0.95, statistic: obs/obs}
        u 0.95, fit train, CRPS train: {q: 0.95, statistic: train/train}
        u 0.95, fit int, CRPS int: {q: 0.95, statistic: int/int}
      columns: {"n = 1,000": {n: 1000}, "n = 10,000": {n: 10000}}
      tolerance: {absolute: 3}
      recorded: {within: 5, rms: 41.6, allowance: {within: 1, rms: 0.38}}
      printed:
        u 0.75, fit y, CRPS train: 47.2 0.0
        u 0.75, fit y, CRPS int: 47.4 0.0
        u 0.75, fit obs, CRPS obs: 62.3 22.0
        u 0.75, fit train, CRPS train: 62.2 22.0
        u 0.75, fit int, CRPS int: 62.1 22.0
        u 0.90, fit y, CRPS train: 95.6 40.3
        u 0.90, fit y, CRPS int: 95.5 40.0
        u 0.90, fit obs, CRPS obs: 94.8 54.0
        u 0.90, fit train, CRPS train: 94.7 53.9
        u 0.90, fit int, CRPS int: 94.7 53.8
        u 0.95, fit y, CRPS train: 97.2 72.1
        u 0.95, fit y, CRPS int: 97.2 72.0
        u 0.95, fit obs, CRPS obs: 97.0 73.4
        u 0.95, fit train, CRPS train: 97.0 73.4
        u 0.95, fit int, CRPS int: 97.0 73.3
    claims:
      - says: The percentage of zeros rises with u.
        holds: >-
          value(statistic="y/int", rule="modified", q=0.75) <= value(statistic="y/int", rule="modified", q=0.9) <= value(statistic="y/int", rule="modified", q=0.95)
          and value(statistic="int/int", rule="modified", q=0.75) <= value(statistic="int/int", rule="modified", q=0.9) <= value(statistic="int/int", rule="modified", q=0.95)
      - says: The percentage of zeros falls with the sample size.
        holds: >-
          value(statistic="y/int", rule="modified", n=10000) <= value(statistic="y/int", rule="modified", n=1000)
          and value(statistic="int/int", rule="modified", n=10000) <= value(statistic="int/int", rule="modified", n=1000)
      - says: In no scenario is the climatological index always 0.
        holds: value(statistic="int/int", rule="modified") < 100
        binding: false
  Table C.1:
    caption: Percentage of climatological index values equal to 0, with the original scale
    beside: true
    note: >-
      The direct reading selects the sample anew at each w. It does not give the percentages. Its
      centring was chosen for their pattern after trying three. Many of ours tie at 100.
    figures: [tables_4_3_and_c_1]
    table:
      where: {rule: original}
      rows: *scenarios
      columns: {"n = 1,000": {n: 1000}, "n = 10,000": {n: 10000}}
      tolerance: {absolute: 3}
      recorded: {within: 0, rms: 47.6, allowance: {within: 1, rms: 2.8}}
      printed:
        u 0.75, fit y, CRPS train: 1.52 0.00
        u 0.75, fit y, CRPS int: 2.28 0.00
        u 0.75, fit obs, CRPS obs: 6.00 0.04
        u 0.75, fit train, CRPS train: 6.37 0.04
        u 0.75, fit int, CRPS int: 6.71 0.04
        u 0.90, fit y, CRPS train: 80.32 0.10
        u 0.90, fit y, CRPS int: 79.63 0.10
        u 0.90, fit obs, CRPS obs: 75.63 0.10
        u 0.90, fit train, CRPS train: 75.3 0.10
        u 0.90, fit int, CRPS int: 75.3 0.10
        u 0.95, fit y, CRPS train: 93.73 2.26
        u 0.95, fit y, CRPS int: 93.67 2.22
        u 0.95, fit obs, CRPS obs: 93.07 2.19
        u 0.95, fit train, CRPS train: 92.63 2.19
        u 0.95, fit int, CRPS int: 92.89 2.23
    claims:
      - says: The percentage of zeros rises with u.
        holds: >-
          value(statistic="y/int", rule="original", q=0.75) <= value(statistic="y/int", rule="original", q=0.9) <= value(statistic="y/int", rule="original", q=0.95)
          and value(statistic="int/int", rule="original", q=0.75) <= value(statistic="int/int", rule="original", q=0.9) <= value(statistic="int/int", rule="original", q=0.95)
      - says: The percentage of zeros falls with the sample size.
        holds: >-
          value(statistic="y/int", rule="original", n=10000) < value(statistic="y/int", rule="original", n=1000)
          and value(statistic="int/int", rule="original", n=10000) < value(statistic="int/int", rule="original", n=1000)
      - says: The original scale gives no higher percentage of zeros than the modified one, and on average a lower one.
        binding: false
        holds: >-
          all(value(statistic="y/int", rule="original") <= value(statistic="y/int", rule="modified"))
          and all(value(statistic="int/int", rule="original") <= value(statistic="int/int", rule="modified"))
          and mean(value(statistic="y/int", rule="original")) < mean(value(statistic="y/int", rule="modified"))
          and mean(value(statistic="int/int", rule="original")) < mean(value(statistic="int/int", rule="modified"))
