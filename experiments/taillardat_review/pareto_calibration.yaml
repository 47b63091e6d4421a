defaults:
  - /process: pareto
  - /forecasters: pareto
  - _self_
title: Whether a test tells the unfocused Pareto forecaster from a calibrated one
seed: 1
replications: 15
full: {replications: 1000}
seconds: 4
# This forecaster's PIT has the same distribution in all three models, so one is enough.
sweep:
  n: [10000, 100000, 1000000]
analysis:
  kind: calibration
  forecasters: [unfocused]
  histogram: false
  tests: [ad]

figures:
  rejections:
    title: Anderson–Darling rejections of the unfocused Pareto forecaster
    where: {statistic: ad_rejected}
    x: n
    xscale: log
    ylim: [0, 1]
    horizontal: {Nominal level 0.05: 0.05}
    ylabel: Rejection rate

reproduces:
  Section 5.2.1:
    caption: The unfocused forecaster of the Pareto models
    figures: [rejections]
    claims:
      - says: The unfocused forecaster passes the Anderson-Darling test (taken as in most samples) up to n = 100,000.
        holds: value(statistic="ad_rejected", n=[10000, 100000]) < 0.5
      - says: The Anderson-Darling test still takes the unfocused forecaster for calibrated at n = 1,000,000.
        holds: value(statistic="ad_rejected", n=1000000) < 0.05 + 2 * mcse(statistic="ad_rejected", n=1000000)
        explained: At that size about half of the samples are rejected, so a single one may well pass.
