defaults:
  - /taillardat_review/_normal_normal
  - _self_
title: Tests of uniformity of the PIT, by sample size
replications: where(n == 1000, 5000, where(n == 10000, 2000, 150))
full: {replications: 100000}
seconds: 25
sweep:
  n: [1000, 10000, 100000]
analysis:
  kind: calibration
  forecasters: [hamill, hamill_unfocused, perfect, climatological]
  histogram: false
  tests: [ks, ad, cvm]
  level: 0.05
  p_value_bins: 10

figures:
  figure_b_1: &p_values
    title: P-values of tests of a uniform PIT, for the perfect forecaster
    where: {forecaster: perfect}
    mark: bar
    x: position
    rows: n
    columns:
      Kolmogorov–Smirnov: {statistic: ks_p_value_density}
      Anderson–Darling: {statistic: ad_p_value_density}
      Cramér–von Mises: {statistic: cvm_p_value_density}
    xlabel: p-value
    ylabel: Density
    horizontal: {Uniform: 1}
    share_y: all
  figure_b_2:
    <<: *p_values
    title: P-values of tests of a uniform PIT, for the climatological forecaster
    where: {forecaster: climatological}
  figure_b_3:
    <<: *p_values
    title: P-values of tests of a uniform PIT, for Hamill's unfocused forecaster
    where: {forecaster: hamill_unfocused}
  figure_b_4:
    <<: *p_values
    title: P-values of tests of a uniform PIT, for Hamill's forecaster
    where: {forecaster: hamill}
    share_y: row

reproduces:
  Table 3.2:
    caption: Rejections of uniformity at the 5% level, in per cent, by test and sample size
    table:
      columns:
        KS 1,000: {statistic: ks_rejected, n: 1000}
        AD 1,000: {statistic: ad_rejected, n: 1000}
        CvM 1,000: {statistic: cvm_rejected, n: 1000}
        KS 10,000: {statistic: ks_rejected, n: 10000}
        AD 10,000: {statistic: ad_rejected, n: 10000}
        CvM 10,000: {statistic: cvm_rejected, n: 10000}
        KS 100,000: {statistic: ks_rejected, n: 100000}
        AD 100,000: {statistic: ad_rejected, n: 100000}
        CvM 100,000: {statistic: cvm_rejected, n: 100000}
      factor:
        KS 1,000: 100
        AD 1,000: 100
        CvM 1,000: 100
        KS 10,000: 100
        AD 10,000: 100
        CvM 10,000: 100
        KS 100,000: 100
        AD 100,000: 100
        CvM 100,000: 100
      size: {replications: 100000}
      printed:
        hamill: 5.21 5.64 5.08 9.40 13.31 7.19 73.36 100.00 80.67
        hamill_unfocused: 4.89 5.02 4.99 5.01 5.12 5.10 4.99 4.98 4.99
        perfect: 4.85 5.04 5.04 4.93 5.03 5.02 4.97 4.99 4.98
        climatological: 4.92 5.08 5.09 4.88 4.92 4.87 4.92 4.97 4.99
    claims:
      - says: At n = 10,000 Hamill's forecaster is rejected too often, yet has a fair chance to pass.
        holds: 0.05 < value(forecaster="hamill", statistic="ad_rejected", n=10000) < 0.5
  Figure B.1:
    caption: P-values of the perfect forecaster
    figures: [figure_b_1]
    claims:
      - says: The perfect forecaster's p-values spread evenly, with a mean of one half.
        holds: >-
          abs(value(forecaster="perfect", statistic="ks_p_value") - 0.5) < 4 * mcse(forecaster="perfect", statistic="ks_p_value")
          and abs(value(forecaster="perfect", statistic="ad_p_value") - 0.5) < 4 * mcse(forecaster="perfect", statistic="ad_p_value")
          and abs(value(forecaster="perfect", statistic="cvm_p_value") - 0.5) < 4 * mcse(forecaster="perfect", statistic="cvm_p_value")
  Figure B.2:
    caption: P-values of the climatological forecaster
    figures: [figure_b_2]
    claims:
      - says: The climatological forecaster's p-values spread evenly, with a mean of one half.
        holds: >-
          abs(value(forecaster="climatological", statistic="ks_p_value") - 0.5) < 4 * mcse(forecaster="climatological", statistic="ks_p_value")
          and abs(value(forecaster="climatological", statistic="ad_p_value") - 0.5) < 4 * mcse(forecaster="climatological", statistic="ad_p_value")
          and abs(value(forecaster="climatological", statistic="cvm_p_value") - 0.5) < 4 * mcse(forecaster="climatological", statistic="cvm_p_value")
  Figure B.3:
    caption: P-values of Hamill's unfocused forecaster
    figures: [figure_b_3]
    claims:
      - says: Hamill's unfocused forecaster's p-values spread evenly, with a mean of one half.
        holds: >-
          abs(value(forecaster="hamill_unfocused", statistic="ks_p_value") - 0.5) < 4 * mcse(forecaster="hamill_unfocused", statistic="ks_p_value")
          and abs(value(forecaster="hamill_unfocused", statistic="ad_p_value") - 0.5) < 4 * mcse(forecaster="hamill_unfocused", statistic="ad_p_value")
          and abs(value(forecaster="hamill_unfocused", statistic="cvm_p_value") - 0.5) < 4 * mcse(forecaster="hamill_unfocused", statistic="cvm_p_value")
  Figure B.4:
    caption: P-values of Hamill's forecaster
    figures: [figure_b_4]
    claims:
      - says: Hamill's forecaster's p-values fall as the sample grows.
        holds: >-
          all(diff(value(forecaster="hamill", statistic="ks_p_value")) < 0)
          and all(diff(value(forecaster="hamill", statistic="ad_p_value")) < 0)
          and all(diff(value(forecaster="hamill", statistic="cvm_p_value")) < 0)
