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
    title: Diebold–Mariano tests of the ideal forecaster against each rival on twCRPS, with no lags
    where: {statistic: dm_statistic, score: twCRPS, variance: truncated}
    x: percentile
    lines: versus
    xlabel: Threshold percentile
    ylabel: Mean test statistic
    ylim: [null, 0.5]
    horizontal: {Two-sided 5% limit: -1.96}
  figure_3_8:
    <<: *rivals
    title: Diebold–Mariano tests of the ideal forecaster against each rival on CL, with Bartlett's variance
    where: {statistic: dm_statistic, score: CL, variance: bartlett}
  figure_3_9:
    <<: *rivals
    title: Diebold–Mariano tests of the ideal forecaster against each rival on CSL, with Bartlett's variance
    where: {statistic: dm_statistic, score: CSL, variance: bartlett}
  figure_3_13: &estimators
    <<: *rivals
    title: Diebold–Mariano tests of the ideal against the biased forecaster, by variance estimator
    where: {statistic: dm_statistic, versus: biased}
    columns: score
    lines:
      Variance with no lags: {variance: truncated}
      Bartlett's variance: {variance: bartlett}
  figure_3_14:
    <<: *estimators
    title: Diebold–Mariano tests of the ideal against the unfocused forecaster, by variance estimator
    where: {statistic: dm_statistic, versus: unfocused}

reproduces:
  Figure 3.7:
    caption: Tests of the ideal forecaster against each rival on twCRPS
    figures: [figure_3_7]
    claims:
      - says: By twCRPS, the ideal forecaster is significantly better than each rival at every threshold.
        holds: value("twCRPS", statistic="dm_statistic", variance="truncated") < -1.96
  Figure 3.8:
    caption: Tests of the ideal forecaster against each rival on CL
    beside: true
    figures: [figure_3_8]
    claims:
      - says: By CL, every statistic favours the ideal forecaster.
        holds: value("CL", statistic="dm_statistic", variance="bartlett") < 0
      - says: By CL, the ideal forecaster beats the unfocused one significantly up to about the 60th percentile.
        holds: value("CL", "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", percentile=below(60)) < -1.96
      - says: By CL, the ideal forecaster does not beat the unfocused one significantly above about the 60th percentile.
        holds: value("CL", "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", percentile=above(70)) > -1.96
        explained: &unit_variance >-
          On independent cases Bartlett's variance changes little about what is significant. The matched reading builds it from autocorrelations.
      - says: By CL, the ideal forecaster does not beat the biased one significantly above the 97th percentile.
        holds: value("CL", "ideal", "biased", statistic="dm_statistic", variance="bartlett", percentile=99) > -1.96
        explained: *unit_variance
  Figure 3.9:
    caption: Tests of the ideal forecaster against each rival on CSL
    beside: true
    figures: [figure_3_9]
    claims:
      - says: By CSL, the ideal forecaster is significantly better than its rivals, as by twCRPS.
        holds: >-
          all(value("CSL", statistic="dm_statistic", variance="bartlett", percentile=below(95)) < -1.96)
          and value("CSL", "ideal", ["climatological", "sign_biased", "biased"], statistic="dm_statistic", variance="bartlett") < -1.96
      - says: By CSL, the ideal forecaster does not beat the unfocused one significantly above the 95th percentile.
        holds: value("CSL", "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", percentile=above(97)) > -1.96
        explained: *unit_variance
  Figure 3.13:
    caption: The ideal against the biased forecaster, by variance estimator
    beside: true
    figures: [figure_3_13]
    note: With uncentred autocovariances, Bartlett's statistic levels off near the root of n/J, which is 31.6 here.
    claims:
      - says: With either variance, the ideal forecaster is significantly better than the biased one, CL at very large thresholds apart.
        holds: >-
          all(value(["twCRPS", "CSL"], "ideal", "biased", statistic="dm_statistic") < -1.96)
          and value("CL", "ideal", "biased", statistic="dm_statistic", percentile=below(95)) < -1.96
  Figure 3.14:
    caption: The ideal against the unfocused forecaster, by variance estimator
    beside: true
    figures: [figure_3_14]
    claims:
      - says: With no lags, the ideal forecaster beats the unfocused one significantly, CL at very large thresholds apart.
        holds: >-
          all(value(["twCRPS", "CSL"], "ideal", "unfocused", statistic="dm_statistic", variance="truncated") < -1.96)
          and value("CL", "ideal", "unfocused", statistic="dm_statistic", variance="truncated", percentile=below(90)) < -1.96
      - says: Against the unfocused forecaster, Bartlett's variance makes the statistics much smaller, which we read as by a quarter or more.
        holds: >-
          value(versus="unfocused", statistic="dm_statistic", variance="bartlett")
          / value(versus="unfocused", statistic="dm_statistic", variance="truncated") < 0.75
        explained: *unit_variance
      - says: Against the unfocused forecaster and with Bartlett's variance, twCRPS and CL are not significant above about the 70th percentile.
        holds: value(["twCRPS", "CL"], "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", percentile=above(80)) > -1.96
        explained: *unit_variance
