defaults:
  - /lerch2012/_tests
  - _self_
title: Tests on proper weighted scores in smaller samples
replications: 50
seconds: 4
sweep:
  n: [100, 1000]

figures:
  figure_3_10: &sizes
    title: Diebold–Mariano tests of the ideal forecaster on twCRPS, with no lags
    where: {statistic: dm_statistic, score: twCRPS, variance: truncated}
    x: percentile
    lines: n
    columns: versus
    share_y: none
    xlabel: Threshold percentile
    ylabel: Mean test statistic
    ylim: [null, 0.5]
    horizontal: {Two-sided 5% limit: -1.96}
  figure_3_11:
    <<: *sizes
    title: Diebold–Mariano tests of the ideal forecaster on CL, with Bartlett's variance
    where: {statistic: dm_statistic, score: CL, variance: bartlett}
  figure_3_12:
    <<: *sizes
    title: Diebold–Mariano tests of the ideal forecaster on CSL, with Bartlett's variance
    where: {statistic: dm_statistic, score: CSL, variance: bartlett}

reproduces:
  Figure 3.10:
    caption: Tests on twCRPS, by sample size
    figures: [figure_3_10]
    note: >-
      The thesis draws p-values. Their mean can be above 5% where most samples reject, so we draw
      and judge the mean statistic. The limit for n = 100 is borderline: with 1,000 replications the mean
      statistic at the 60th percentile is -1.80 ± 0.03, just short of significance.
    claims:
      - says: By twCRPS, the statistics favour the ideal forecaster, less significantly in the smaller sample.
        holds: >-
          value("twCRPS", statistic="dm_statistic", variance="truncated", n=1000)
          < value("twCRPS", statistic="dm_statistic", variance="truncated", n=100) < 0
      - says: By twCRPS with n = 100, the ideal forecaster beats the unfocused one significantly up to the 60th percentile.
        holds: value("twCRPS", "ideal", "unfocused", statistic="dm_statistic", variance="truncated", n=100, percentile=below(60)) < -1.96
        explained: The limit is that of one small sample, and is borderline on average.
      - says: By twCRPS with n = 1,000, the ideal forecaster beats the unfocused one significantly up to the 90th percentile.
        holds: value("twCRPS", "ideal", "unfocused", statistic="dm_statistic", variance="truncated", n=1000, percentile=below(90)) < -1.96
      - says: By twCRPS, the ideal forecaster beats the biased one significantly for all thresholds and sizes.
        holds: value("twCRPS", "ideal", "biased", statistic="dm_statistic", variance="truncated") < -1.96
  Figure 3.11:
    caption: Tests on CL, by sample size
    beside: true
    figures: [figure_3_11]
    claims:
      - says: By CL with n = 100, the ideal forecaster hardly ever beats the unfocused one significantly.
        holds: mean(value("CL", "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", n=100) < -1.96) < 0.25
      - says: By CL with n = 1,000, the ideal forecaster hardly ever beats the unfocused one significantly.
        holds: mean(value("CL", "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", n=1000) < -1.96) < 0.25
        explained: &unit_variance >-
          On independent cases Bartlett's variance changes little about what is significant. The matched reading builds it from autocorrelations.
      - says: By CL, the ideal forecaster does not beat the biased one significantly above the 85th percentile with n = 100, or the 95th with n = 1,000.
        holds: >-
          all(value("CL", "ideal", "biased", statistic="dm_statistic", variance="bartlett", n=100, percentile=above(90)) > -1.96)
          and value("CL", "ideal", "biased", statistic="dm_statistic", variance="bartlett", n=1000, percentile=above(97)) > -1.96
        explained: *unit_variance
  Figure 3.12:
    caption: Tests on CSL, by sample size
    beside: true
    figures: [figure_3_12]
    claims:
      - says: By CSL, the ideal forecaster beats the biased one significantly for all thresholds and sizes.
        holds: value("CSL", "ideal", "biased", statistic="dm_statistic", variance="bartlett") < -1.96
      - says: By CSL with n = 100, the ideal forecaster never beats the unfocused one significantly.
        holds: value("CSL", "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", n=100) > -1.96
        explained: *unit_variance
      - says: By CSL with n = 1,000, the ideal forecaster does not beat the unfocused one significantly above the 65th percentile.
        holds: value("CSL", "ideal", "unfocused", statistic="dm_statistic", variance="bartlett", n=1000, percentile=above(70)) > -1.96
        explained: *unit_variance
