defaults:
  - /taillardat_review/_gamma_exponential
  - _self_
title: The Taillardat index over the threshold, in both versions
replications: 50
n: 10000
notes:
  - The original study states neither the thresholds nor what it subtracts from the scores. We subtract their minimum, which fits its text best of three choices.
seconds: 3
parameters:
  q: 0.75
analysis:
  kind: statistics
  forecasters: [perfect, climatological]
  positions: linspace(q, 0.99, 20)
  define:
    u: sample_quantile(outcome, q)
    w: sample_quantile(outcome, position)
    climate: of(CRPS, "climatological")
    fit: fit_tail(climate, u, given=outcome, centring="minimum")
    index: taillardat_index(CRPS, climate, w, fit, centring="minimum")
  values:
    # A ratio of p-values can be so large that one replication would decide the mean.
    index raised to -1: maximum(index, -1)
    log10 p-value: taillardat_log_pvalue(CRPS, w, fit, centring="minimum") / log(10)
    in range: index >= 0
    index of statistics: taillardat_index(CRPS, climate, w, fit_tail(outcome, u), version="statistic")

figures:
  figure_4_3:
    title: The Taillardat index, with the tail fitted above the 0.75-quantile
    x: position
    lines: forecaster
    columns:
      Index from p-values: {statistic: index raised to -1}
      The p-values behind it: {statistic: log10 p-value}
      Index from test statistics: {statistic: index of statistics}
    axes:
      The p-values behind it: {ylabel: Mean log₁₀ p-value, horizontal: {p = 2·10⁻¹⁰: -9.7}}
    share_y: none
    xlabel: Threshold's quantile level
    ylabel: Mean index
    more_notes:
      - The index compares each forecaster's p-value or test statistic with the climatological one, whose own index is therefore 0.
      - It is 1 where a p-value is far below the climatological one. Indices under −1 count as −1.
      - The original software rounds p-values below the grey line to 0.

reproduces:
  Figure 4.3:
    caption: The index of the perfect and the climatological forecaster
    note: >-
      The thesis shows single samples. Its climatological index jumps to 1; our conjecture is that R rounds
      the p-value to 0 there. Ours comes from log p-values and stays 0, so the p-values are shown too.
    figures: [figure_4_3]
    beside: true
    claims:
      - says: The perfect forecaster's index stays between 0 and 1.
        holds: value(forecaster="perfect", statistic="in range") == 1
        explained: Under the direct reading it turns negative in some samples at the highest thresholds.
      - says: As w moves away from u, the climatological scores stop following the fitted tail.
        holds: >-
          min(value(forecaster="climatological", statistic="log10 p-value"))
          < value(forecaster="climatological", statistic="log10 p-value", position=0.75) - 2
        explained: Under the direct reading the p-value falls, but less than a hundredfold, and stays far above 2e-10.
