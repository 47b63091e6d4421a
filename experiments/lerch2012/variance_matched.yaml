defaults:
  - /lerch2012/_simulation
  - _self_
title: Tests on proper weighted scores, if Bartlett's variance is built from autocorrelations
replications: where(n == 10000, 5, 50)
seconds: 15
notes:
  - >-
    Bartlett's variance is built from autocorrelations in place of autocovariances, which gives no valid test.
    This reading of Lerch (2012) was found by looking for a match with its results. A negative statistic favours the ideal forecaster.
sweep:
  percentile: [5, 20, 35, 50, 60, 70, 80, 85, 90, 95, 97, 99]
  n: [100, 1000, 10000]
scores:
  twCRPS: twcrps(above(r))
  CL: cl(above(r))
  CSL: csl(above(r))
analysis:
  kind: statistics
  forecasters: [climatological, unfocused, sign_biased, biased]
  define:
    d: of(score, "ideal") - score
    total: sqrt(n) * sample_mean(d)
  values:
    bartlett: total / sqrt(long_run_variance(d) / long_run_variance(d, lags=1))
    no lags: total / sqrt(sample_mean(d**2))   # uncentred, as in the direct reading
names: {bartlett: Statistic with Bartlett's variance from autocorrelations, no lags: Statistic with no lags}

figures:
  figure_3_8: &rivals
    title: Diebold–Mariano tests of the ideal forecaster against each rival on CL
    where: {statistic: bartlett, score: CL, n: 10000}
    x: percentile
    lines: forecaster
    yscale: symlog
    xlabel: Threshold percentile
    ylabel: Mean test statistic
    ylim: [null, 0.5]
    horizontal: {Two-sided 5% limit: -1.96}
  figure_3_9:
    <<: *rivals
    title: Diebold–Mariano tests of the ideal forecaster against each rival on CSL
    where: {statistic: bartlett, score: CSL, n: 10000}
  figure_3_11: &sizes
    <<: *rivals
    title: Diebold–Mariano tests of the ideal forecaster on CL in smaller samples
    where: {statistic: bartlett, score: CL, n: [100, 1000]}
    lines: n
    columns:
      against unfocused: {forecaster: unfocused}
      against biased: {forecaster: biased}
    more_notes:
      - A sample with no outcome above the threshold has no statistic, and is left out of the mean.
  figure_3_12:
    <<: *sizes
    title: Diebold–Mariano tests of the ideal forecaster on CSL in smaller samples
    where: {statistic: bartlett, score: CSL, n: [100, 1000]}
    more_notes: []
  figure_3_13: &estimators
    <<: *rivals
    title: Diebold–Mariano tests of the ideal against the biased forecaster
    where: {forecaster: biased, n: 10000}
    columns: score
    lines:
      Variance with no lags: {statistic: no lags}
      Bartlett's variance from autocorrelations: {statistic: bartlett}
  figure_3_14:
    <<: *estimators
    title: Diebold–Mariano tests of the ideal against the unfocused forecaster
    where: {forecaster: unfocused, n: 10000}

reproduces:
  Figure 3.8:
    caption: Tests of the ideal forecaster against each rival on CL
    figures: [figure_3_8]
    note: &matched >-
      This reading was found by looking for a match. Bartlett's variance is built from the autocorrelations of
      the score differences in place of their autocovariances, so it is about 1 whatever their spread.
    claims:
      - says: By CL, every statistic favours the ideal forecaster.
        holds: value("CL", statistic="bartlett", n=10000) < 0
      - says: By CL, the ideal forecaster beats the unfocused one significantly up to about the 60th percentile.
        holds: value("CL", "unfocused", statistic="bartlett", n=10000, percentile=below(60)) < -1.96
      - says: By CL, the ideal forecaster does not beat the unfocused one significantly above about the 60th percentile.
        holds: value("CL", "unfocused", statistic="bartlett", n=10000, percentile=above(70)) > -1.96
      - says: By CL, the ideal forecaster does not beat the biased one significantly above the 97th percentile.
        holds: value("CL", "biased", statistic="bartlett", n=10000, percentile=99) > -1.96
  Figure 3.9:
    caption: Tests of the ideal forecaster against each rival on CSL
    figures: [figure_3_9]
    note: *matched
    claims:
      - says: By CSL, the ideal forecaster is significantly better than its rivals, the unfocused one from the 95th percentile apart.
        holds: >-   # At the 95th itself, the thesis's limit, ours is -1.96 with a standard error of 0.12.
          all(value("CSL", statistic="bartlett", n=10000, percentile=below(90)) < -1.96)
          and value("CSL", ["climatological", "sign_biased", "biased"], statistic="bartlett", n=10000) < -1.96
      - says: By CSL, the ideal forecaster does not beat the unfocused one significantly above the 95th percentile.
        holds: value("CSL", "unfocused", statistic="bartlett", n=10000, percentile=above(97)) > -1.96
  Figure 3.11:
    caption: Tests on CL, by sample size
    figures: [figure_3_11]
    note: *matched
    claims:
      - says: By CL with n = 100, the ideal forecaster hardly ever beats the unfocused one significantly.
        holds: mean(value("CL", "unfocused", statistic="bartlett", n=100) < -1.96) < 0.25
      - says: By CL with n = 1,000, the ideal forecaster hardly ever beats the unfocused one significantly.
        holds: mean(value("CL", "unfocused", statistic="bartlett", n=1000) < -1.96) < 0.25
      - says: By CL, the ideal forecaster does not beat the biased one significantly above the 85th percentile with n = 100, or the 95th with n = 1,000.
        holds: >-
          all(value("CL", "biased", statistic="bartlett", n=100, percentile=above(90)) > -1.96)
          and value("CL", "biased", statistic="bartlett", n=1000, percentile=above(97)) > -1.96
  Figure 3.12:
    caption: Tests on CSL, by sample size
    figures: [figure_3_12]
    note: *matched
    claims:
      - says: By CSL, the ideal forecaster beats the biased one significantly for all thresholds and sizes.
        holds: value("CSL", "biased", statistic="bartlett", n=[100, 1000]) < -1.96
      - says: By CSL with n = 100, the ideal forecaster never beats the unfocused one significantly.
        holds: value("CSL", "unfocused", statistic="bartlett", n=100) > -1.96
      - says: By CSL with n = 1,000, the ideal forecaster does not beat the unfocused one significantly above the 65th percentile.
        holds: value("CSL", "unfocused", statistic="bartlett", n=1000, percentile=above(70)) > -1.96
  Figure 3.13:
    caption: The ideal against the biased forecaster, by variance estimator
    figures: [figure_3_13]
    note: *matched
    claims:
      - says: With either variance, the ideal forecaster is significantly better than the biased one, CL at very large thresholds apart.
        holds: >-
          all(value(["twCRPS", "CSL"], "biased", statistic="bartlett", n=10000) < -1.96)
          and all(value("CL", "biased", statistic="bartlett", n=10000, percentile=below(95)) < -1.96)
          and all(value(["twCRPS", "CSL"], "biased", statistic="no lags", n=10000) < -1.96)
          and value("CL", "biased", statistic="no lags", n=10000, percentile=below(95)) < -1.96
  Figure 3.14:
    caption: The ideal against the unfocused forecaster, by variance estimator
    figures: [figure_3_14]
    note: *matched
    claims:
      - says: With no lags, the ideal forecaster beats the unfocused one significantly, CL at very large thresholds apart.
        holds: >-
          all(value(["twCRPS", "CSL"], "unfocused", statistic="no lags", n=10000) < -1.96)
          and value("CL", "unfocused", statistic="no lags", n=10000, percentile=below(90)) < -1.96
      - says: Against the unfocused forecaster, Bartlett's variance makes the statistics much smaller, which we read as by a quarter or more.
        holds: >-
          value(forecaster="unfocused", statistic="bartlett", n=10000)
          / value(forecaster="unfocused", statistic="no lags", n=10000) < 0.75
      - says: Against the unfocused forecaster and with Bartlett's variance, twCRPS and CL are not significant above about the 70th percentile.
        holds: value(["twCRPS", "CL"], "unfocused", statistic="bartlett", n=10000, percentile=above(80)) > -1.96
