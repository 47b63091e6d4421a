defaults:
  - /process: standard_normal
  - /forecasters: normal_and_t
  - /scores: lower_tail
  - _self_
title: The setting of Diks et al., with five observations expected below r
seed: 1
replications: 10000
n: round(5 / cdf(Normal(0, 1), r))
seconds: 11
sweep:
  r: linspace(-3, 1.5, 19)
analysis:
  kind: rejection_rates
  test: diebold_mariano
  variance: bartlett
  level: 0.05

figures:
  figure_4:
    title: Two-sided Diebold–Mariano tests of the normal against t, on normal data
    where: {statistic: preferred}
    x: r
    lines: score
    columns:
      In favour of the normal (correct): {forecaster: normal}
      In favour of t (false): {forecaster: t}
    share_y: none
    ylim: [0, null]
    more_notes:
      - The sample size is chosen so that five outcomes are expected below r.

reproduces:
  Figure 4:
    caption: Correct and false rejections
    figures: [figure_4]
    claims:
      - says: LogS is competitive with the weighted scores, read as never being more than 0.1 behind any of them.
        holds: >-
          value("LogS", "normal") > value("CSL", "normal") - 0.1
          and value("LogS", "normal") > value("CL", "normal") - 0.1
          and value("LogS", "normal") > value("twCRPS", "normal") - 0.1
        explained: >-
          CL is further ahead near r = -1.25, though far behind for lower r. The paper claims no lead at
          every threshold, and the margin of 0.1 is ours.
      - says: The weighted scores seem to gain power as r falls, but so do the unweighted ones.
        holds: >-
          value(["LogS", "CRPS", "CSL", "twCRPS"], "normal", r=-3)
          > value(["LogS", "CRPS", "CSL", "twCRPS"], "normal", r=-1) + 0.2
