defaults:
  - /taillardat_review/_normal_normal
  - _self_
title: The mean CRPS of Hamill's forecaster against the p-value of its PIT
replications: 100
full: {replications: 5000}
notes:
  - Each point is one replication. The original study does not state their number, for which we assume 5,000.
n: 100000
seconds: 3
scores:
  CRPS: crps
analysis:
  kind: statistics
  forecasters: [hamill]
  values:
    mean CRPS: sample_mean(CRPS)
    ad: uniformity_pvalue(pit, "ad")
  keep: {mean CRPS: 5000, ad: 5000}

figures:
  figure_3_9:
    title: The CRPS of Hamill's forecaster against the Anderson–Darling p-value
    where: {statistic: mean CRPS draws}
    x: {statistic: ad draws}
    mark: dot
    xscale: log
    xlabel: p-value of the test of a uniform PIT
    ylabel: Mean CRPS of the sample

reproduces:
  Figure 3.9:
    caption: Hamill's forecaster, Anderson-Darling
    figures: [figure_3_9]
    claims:
      - says: Hamill's forecaster has only low p-values.
        holds: value(forecaster="hamill", statistic="ad") < 0.01
