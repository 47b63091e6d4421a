defaults:
  - /taillardat_review/_normal_normal
  - _self_
title: A sample's mean CRPS against the p-value of its PIT
replications: 600
full: {replications: 5000, n: 100000}
notes:
  - Each point is one replication. The original study does not state their number, for which we assume 5,000.
n: 10000
seconds: 7
scores:
  CRPS: crps
analysis:
  kind: statistics
  forecasters: [perfect, climatological]
  define:
    # The expected CRPS of a calibrated normal forecast is its sd / sqrt(pi).
    distance: abs(sample_mean(CRPS) - sample_mean(sd(forecast)) / sqrt(pi))
  values:
    mean CRPS: sample_mean(CRPS)
    ks: uniformity_pvalue(pit, "ks")
    ad: uniformity_pvalue(pit, "ad")
    cvm: uniformity_pvalue(pit, "cvm")
    # A cone makes this covariance positive: the lower the p-value, the further out the score.
    cone ks: distance * (0.5 - ks)
    cone ad: distance * (0.5 - ad)
    cone cvm: distance * (0.5 - cvm)
  keep: {mean CRPS: 5000, ks: 5000, ad: 5000, cvm: 5000}

figures:
  figure_3_6: &cone
    title: The perfect forecaster's CRPS against the Anderson–Darling p-value
    where: {statistic: mean CRPS draws, forecaster: perfect}
    x: {statistic: ad draws}
    mark: dot
    xlabel: p-value of the test of a uniform PIT
    ylabel: Mean CRPS of the sample
  figure_3_7:
    <<: *cone
    title: The climatological forecaster's CRPS against the Cramér–von Mises p-value
    where: {statistic: mean CRPS draws, forecaster: climatological}
    x: {statistic: cvm draws}
  figure_3_8:
    <<: *cone
    title: The perfect forecaster's CRPS against the Kolmogorov–Smirnov p-value
    x: {statistic: ks draws}

reproduces:
  Figure 3.6:
    caption: The perfect forecaster, Anderson-Darling
    figures: [figure_3_6]
    claims:
      - says: Mean scores and p-values form a cone, with the lowest and the highest scores at low p-values.
        holds: value(forecaster="perfect", statistic="cone ad") > 2 * mcse(forecaster="perfect", statistic="cone ad")
  Figure 3.7:
    caption: The climatological forecaster, Cramér-von Mises
    figures: [figure_3_7]
    claims:
      - says: The cone of mean scores and p-values is plainer with Anderson-Darling than with Cramér-von Mises.
        holds: >-
          value(forecaster=["perfect", "climatological"], statistic="cone ad")
          > value(forecaster=["perfect", "climatological"], statistic="cone cvm")
  Figure 3.8:
    caption: The perfect forecaster, Kolmogorov-Smirnov
    figures: [figure_3_8]
    claims:
      - says: The cone of mean scores and p-values is plainer with Anderson-Darling than with Kolmogorov-Smirnov.
        holds: >-
          value(forecaster=["perfect", "climatological"], statistic="cone ad")
          > value(forecaster=["perfect", "climatological"], statistic="cone ks")
