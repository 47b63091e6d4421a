defaults:
  - /holzmann2017/_garch
  - _self_
title: GARCH forecasts of S&P 500 returns, 2009 to 2016
notes:
  - "Data: daily prices of the S&P 500, as the Python package arch ships them."
seconds: 9
data:
  dataset: sp500
  keep: during("2009-01-01", "2016-12-31")
sweep:
  side: [lower, upper]
  r: [-1, 0, 1]
also:
  - kind: whole_series
    means:
      Proportion: where(is_lower, outcome <= r, outcome >= r)
  - kind: fit_diagnostics

figures:
  statistics:
    title: Diebold–Mariano tests on the S&P 500's returns below and above a threshold

reproduces:
  Table 2:
    caption: Diebold-Mariano statistics for the S&P 500; a positive one favours the second method
    figures: [statistics]
    note: The proportion is over the whole series. The variance recursion starts as in arch; the paper's fits are rugarch's.
    cause: Our conjecture is the optimiser, or the prices. With rugarch's start of the recursion, as many differ.
    table:
      where: {statistic: [dm_statistic, series mean]}
      rows: [forecaster, versus, score]
      columns:
        x ≤ -1: {side: lower, r: -1}
        x ≤ 0: {side: lower, r: 0}
        x ≥ 0: {side: upper, r: 0}
        x ≥ 1: {side: upper, r: 1}
      tolerance: {absolute: 0.4}
      recorded: {within: 71, rms: 0.274}
      tolerances:
        Proportion: {absolute: 0.005}
      printed:
        Proportion: 0.12 0.46 0.54 0.14
        normal against t, LogS: 3.06 3.06 3.06 3.06
        normal against t, CRPS: 1.07 1.07 1.07 1.07
        normal against t, CSL: 2.13 2.72 0.51 -1.55
        normal against t, PWL: 2.15 2.85 1.00 -1.82
        normal against t, twCRPS: -0.08 0.02 2.52 0.06
        normal against t, wsCRPS: 2.12 -0.62 1.58 -1.26
        normal against skew_t, LogS: 3.25 3.25 3.25 3.25
        normal against skew_t, CRPS: 1.60 1.60 1.60 1.60
        normal against skew_t, CSL: 2.58 2.99 0.30 0.52
        normal against skew_t, PWL: 2.57 3.15 0.85 0.42
        normal against skew_t, twCRPS: 1.26 0.88 1.67 0.42
        normal against skew_t, wsCRPS: 2.19 -0.05 0.84 0.31
        t against skew_t, LogS: 1.06 1.06 1.06 1.06
        t against skew_t, CRPS: 0.87 0.87 0.87 0.87
        t against skew_t, CSL: 1.82 1.27 -0.22 2.65
        t against skew_t, PWL: 1.84 1.40 0.04 2.79
        t against skew_t, twCRPS: 1.59 1.39 -0.62 0.78
        t against skew_t, wsCRPS: 1.32 0.69 -0.99 1.53
    claims:
      - says: On the whole, the t and the skew-t model are superior to the normal one.
        binding: false
        holds: value(["LogS", "CRPS"], "normal", statistic="dm_statistic") > 0
      - says: The t and the skew-t model beat the normal one more clearly for losses than for gains (by the likelihood scores).
        binding: false
        holds: >-
          min(value(["CSL", "PWL"], "normal", statistic="dm_statistic", side="lower", r=below(0)))
          > max(value(["CSL", "PWL"], "normal", statistic="dm_statistic", side="upper", r=above(0)))
      - says: For gains above 1%, the t model seems inferior to the normal one.
        binding: false
        holds: value(["CSL", "PWL", "wsCRPS"], "normal", "t", statistic="dm_statistic", side="upper", r=1) < 0
      - says: The skew-t model has an overall advantage over the t model.
        binding: false
        holds: value(["LogS", "CRPS"], "t", "skew_t", statistic="dm_statistic") > 0
      - says: The skew-t model works best for losses.
        binding: false
        holds: >-
          value(["CSL", "PWL", "twCRPS", "wsCRPS"], ["normal", "t"], "skew_t", statistic="dm_statistic", side="lower", r=-1) > 0
