defaults:
  - /lerch2012/_tests
  - _self_
title: Tests on proper weighted scores, by threshold and variance estimator
replications: 5
seconds: 9
analysis:
  pairs: [[ideal, climatological], [ideal, unfocused], [ideal, sign_biased], [ideal, biased]]

figures:
  figure_3_7: &rivals
    title: Ideal against each rival on twCRPS, with no lags; below 0 favours the ideal
    where: {score: twCRPS, variance: truncated}
    x: percentile
    columns:
      climatological: {versus: climatological}
      unfocused: {versus: unfocused}
      sign_biased: {versus: sign_biased}
      biased: {versus: biased}
    rows:
      Test statistic: {statistic: dm_statistic}
      p-value: {statistic: p_value}
    xlabel: Threshold percentile
    axes:
      Test statistic: {ylabel: Mean statistic, horizontal: {5% level: -1.96}}
      p-value: {ylabel: Mean p-value, ylim: [-0.02, 0.6], horizontal: {5% level: 0.05}}
  figure_3_8:
    <<: *rivals
    title: Ideal against each rival on CL, with Bartlett's variance
    where: {score: CL, variance: bartlett}
  figure_3_9:
    <<: *rivals
    title: Ideal against each rival on CSL, with Bartlett's variance
    where: {score: CSL, variance: bartlett}
  figure_3_13: &estimators
    <<: *rivals
    title: Ideal against biased, by variance estimator
    where: {versus: biased}
    columns: score
    lines:
      Variance with no lags: {variance: truncated}
      Bartlett's variance: {variance: bartlett}
  figure_3_14:
    <<: *estimators
    title: Ideal against unfocused, by variance estimator
    where: {versus: unfocused}

reproduces:
  Figure 3.7:
    caption: Tests of the ideal forecaster against each rival on twCRPS
    figures: [figure_3_7]
    claims:
      - says: The ideal forecaster is significantly better than each rival at every threshold.
        holds: value("twCRPS", statistic="dm_statistic", variance="truncated") < -1.96
  Figure 3.8:
    caption: The same on CL
    figures: [figure_3_8]
    claims:
      - says: Every statistic favours the ideal forecaster.
        holds: value("CL", statistic="dm_statistic", variance="bartlett") < 0
      - says: Against the unfocused forecaster the difference is significant up to about the 60th percentile.
        holds: value("CL", "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", percentile=below(60)) < -1.96
      - says: It is not significant above that.
        holds: value("CL", "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", percentile=above(70)) > -1.96
        explained: &unit_variance >-
          On independent cases Bartlett's variance changes little about what is significant. Our conjecture is that the thesis's variance was near 1; see the readings.
      - says: Against the biased forecaster it is not significant above the 97th percentile.
        holds: value("CL", "ideal", "biased", statistic="dm_statistic", variance="bartlett", percentile=99) > -1.96
        explained: *unit_variance
  Figure 3.9:
    caption: The same on CSL
    figures: [figure_3_9]
    claims:
      - says: The ideal forecaster is significantly better, as on twCRPS.
        holds: >-
          all(value("CSL", statistic="dm_statistic", variance="bartlett", percentile=below(95)) < -1.96)
          and value("CSL", "ideal", ["climatological", "sign_biased", "biased"], statistic="dm_statistic", variance="bartlett") < -1.96
      - says: Against the unfocused forecaster the difference is not significant above the 95th percentile.
        holds: value("CSL", "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", percentile=above(97)) > -1.96
        explained: *unit_variance
  Figure 3.13:
    caption: The ideal against the biased forecaster, by variance estimator
    figures: [figure_3_13]
    note: With uncentred autocovariances, Bartlett's statistic levels off near sqrt(n/J), which is 31.6 here.
    claims:
      - says: With either estimator the ideal forecaster is significantly better, CL at very large thresholds apart.
        holds: >-
          all(value(["twCRPS", "CSL"], "ideal", "biased", statistic="dm_statistic") < -1.96)
          and value("CL", "ideal", "biased", statistic="dm_statistic", percentile=below(95)) < -1.96
  Figure 3.14:
    caption: The ideal against the unfocused forecaster, by variance estimator
    figures: [figure_3_14]
    claims:
      - says: With no lags every difference is significant, CL at very large thresholds apart.
        holds: >-
          all(value(["twCRPS", "CSL"], "ideal", "unfocused", statistic="dm_statistic", variance="truncated") < -1.96)
          and value("CL", "ideal", "unfocused", statistic="dm_statistic", variance="truncated", percentile=below(90)) < -1.96
      - says: With Bartlett's variance the statistics are much smaller, which we read as by a quarter or more.
        holds: >-
          value(versus="unfocused", statistic="dm_statistic", variance="bartlett")
          / value(versus="unfocused", statistic="dm_statistic", variance="truncated") < 0.75
        explained: *unit_variance
      - says: With Bartlett's variance twCRPS and CL are not significant above about the 70th percentile.
        holds: value(["twCRPS", "CL"], "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", percentile=above(80)) > -1.96
        explained: *unit_variance
