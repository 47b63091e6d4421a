defaults:
  - /lerch2012/_tests
  - _self_
title: Tests on proper weighted scores, with the normal cdf as the weight
# Few, since the unfocused forecaster's twCRPS needs an integral for each case.
replications: 3
seconds: 8
parameters:
  weight: normal_above(r, 1)
sweep:
  percentile: [5, 50, 80, 95, 99]

figures:
  figure_3_16: &estimators
    title: Diebold–Mariano tests of the ideal against the biased forecaster, with the normal cdf as the weight
    where: {statistic: dm_statistic, versus: biased}
    x: percentile
    columns: score
    lines:
      Variance with no lags: {variance: truncated}
      Bartlett's variance: {variance: bartlett}
    xlabel: Threshold percentile
    ylabel: Mean test statistic
    ylim: [null, 0.5]
    horizontal: {Two-sided 5% limit: -1.96}
  figure_3_17:
    <<: *estimators
    title: Diebold–Mariano tests of the ideal against the unfocused forecaster, with the normal cdf as the weight
    where: {statistic: dm_statistic, versus: unfocused}

reproduces:
  Figure 3.16:
    caption: The ideal against the biased forecaster, with the normal cdf as the weight
    figures: [figure_3_16]
    claims:
      - says: The ideal forecaster is preferred to the biased one at every threshold.
        holds: value(versus="biased", statistic="dm_statistic") < 0
      - says: With no lags, the ideal forecaster beats the biased one significantly at every threshold.
        holds: value(versus="biased", statistic="dm_statistic", variance="truncated") < -1.96
  Figure 3.17:
    caption: The ideal against the unfocused forecaster, with the normal cdf as the weight
    figures: [figure_3_17]
    claims:
      - says: The ideal forecaster is preferred to the unfocused one at every threshold.
        holds: value(versus="unfocused", statistic="dm_statistic") < 0
      - says: With no lags, the ideal forecaster beats the unfocused one significantly at every threshold.
        holds: value(versus="unfocused", statistic="dm_statistic", variance="truncated") < -1.96
