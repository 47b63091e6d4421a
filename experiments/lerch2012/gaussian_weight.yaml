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
    title: Ideal against biased, with the normal cdf as the weight
    where: {versus: biased}
    x: percentile
    columns: score
    rows:
      Test statistic: {statistic: dm_statistic}
      p-value: {statistic: p_value}
    lines:
      Variance with no lags: {variance: truncated}
      Bartlett's variance: {variance: bartlett}
    xlabel: Threshold percentile
    axes:
      Test statistic: {ylabel: Mean statistic, horizontal: {5% level: -1.96}}
      p-value: {ylabel: Mean p-value, ylim: [-0.02, 0.6], horizontal: {5% level: 0.05}}
  figure_3_17:
    <<: *estimators
    title: Ideal against unfocused, with the normal cdf as the weight
    where: {versus: unfocused}

reproduces:
  Figure 3.16:
    caption: The ideal against the biased forecaster, with the normal cdf as the weight
    figures: [figure_3_16]
    claims:
      - says: The ideal forecaster is preferred at every threshold.
        holds: value(versus="biased", statistic="dm_statistic") < 0
      - says: With no lags every difference is significant.
        holds: value(versus="biased", statistic="dm_statistic", variance="truncated") < -1.96
  Figure 3.17:
    caption: The same against the unfocused forecaster
    figures: [figure_3_17]
    claims:
      - says: The ideal forecaster is preferred at every threshold.
        holds: value(versus="unfocused", statistic="dm_statistic") < 0
      - says: With no lags every difference is significant.
        holds: value(versus="unfocused", statistic="dm_statistic", variance="truncated") < -1.96
