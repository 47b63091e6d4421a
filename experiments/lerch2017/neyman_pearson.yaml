defaults:
  - /scores: lower_tail
  - _self_
title: One-sided tests against the bound of Neyman and Pearson
seed: 1
replications: 10000
n: round(5 / cdf(Normal(0, 1), r))
seconds: 20
parameters:
  normal: Normal(0, 1)
  t: StudentT(5, 0, sqrt(3 / 5))
sweep:
  truth: [t, normal]   # power, and level
  r: [-3, -2.5, -2.25, -2, -1.75, -1.5, -1.25, -1, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1, 1.25, 1.5]
outcome: truth
forecasters:
  normal: normal
  t: t
analysis:
  kind: rejection_rates
  test: diebold_mariano
  variance: bartlett
  alternative: one-sided
  favouring: [t]
  level: 0.05
also:
  - kind: rejection_rates
    test: likelihood_ratio
    favouring: [t]
    level: 0.05

figures:
  figure_5:
    title: One-sided Diebold–Mariano tests of the normal against t
    where: {statistic: preferred}
    x: r
    lines: score
    columns:
      "Power: the data are t": {truth: t}
      "Level: the data are normal": {truth: normal}
    layers:
      - {}
      - {mark: shade_above, where: {score: LRT, truth: t}, lines: null, label: Out of reach at the nominal level}
    share_y: none
    ylim: [0, null]
    more_notes:
      - The sample size is chosen so that five outcomes are expected below r. LRT is the likelihood ratio test, whose band includes the error of its simulated critical value.
      - A curve can enter the shaded region only where its test exceeds the nominal level.

reproduces:
  Figure 5:
    caption: Power and level of the likelihood ratio test (LRT) and of one-sided Diebold-Mariano tests
    figures: [figure_5]
    note: The standard error of the LRT includes that of its critical value, which comes from 10,000 draws of its own.
    claims:
      - says: The likelihood ratio test keeps its level.
        holds: abs(value("LRT", truth="normal") - 0.05) < 4 * mcse("LRT", truth="normal")
      - says: twCRPS and CL have more power than the likelihood ratio test for thresholds between 0 and 1.
        holds: >-
          value("twCRPS", truth="t", r=between(0.25, 0.75)) > value("LRT", truth="t", r=between(0.25, 0.75))
          and any(value("CL", truth="t", r=between(0, 1)) > value("LRT", truth="t", r=between(0, 1)))
      - says: For thresholds between 0 and 1, the tests of twCRPS and CL exceed their level.
        holds: >-
          value(["twCRPS", "CL"], truth="normal", r=between(0, 1))
          > 0.05 + 4 * mcse(["twCRPS", "CL"], truth="normal", r=between(0, 1))
      - says: For small thresholds LogS has much more power than the weighted scores, though less than the LRT.
        holds: >-
          value("LogS", truth="t", r=-2.5) > value(["CL", "CSL", "twCRPS"], truth="t", r=-2.5) + 0.2
          and value("LogS", truth="t", r=-2.5) < value("LRT", truth="t", r=-2.5)
