title: Gust forecasts from the COSMO-DE ensemble
stand_in: true
notes:
  - The German Weather Service's data as published by Schulz and Lerch, who added noise and removed the dates. They stand in for the data of Lerch (2012).
  - Fitted on the training split and scored on the test split. The cases are taken as independent.
seed: 1
seconds: 3
data:
  file: cosmo_de_eps_gusts_noised.csv
  published: >-
    Schulz and Lerch publish df_train.RData and df_test.RData at
    https://github.com/benediktschulz/paper_pp_wind_gusts. Join them in one CSV file, with the columns
    split (train or test), obs and ens_1 to ens_20.
  columns:
    members: columns("ens_[0-9]*")
    training: split == "train"
  evaluate: split == "test"
parameters:
  u: 14  # in m/s; about the 90th percentile of the training gusts
  switch: 11  # about their 78th, the thesis's choice for wind
  high: median(Ensemble(members)) >= switch
outcome: obs
forecasters:
  climatology: trained(Climatology(), on=training)
  ensemble: Ensemble(members)
  ngr: trained(NGR(fit="crps"), on=training, members=members)
  gev_ml: trained(GEVRegression(fit="ml", threshold=u), on=training)
  gev_crps: trained(GEVRegression(fit="crps", threshold=u), on=training)
  gp_ml: trained(GPDRegression(fit="ml", threshold=u), on=training)
  gev_high: >-
    trained(GEVRegression(fit="crps", location="mean", median_threshold=switch),
    on=training, members=members)
  combined: Mixture([fitted("ngr"), fitted("gev_high")], [1 - high, 1 * high])
scores:
  CRPS: crps
  MAE: absolute_error
  coverage: interval_coverage(19 / 21)  # what the range of 20 members should cover
  width: interval_width(19 / 21)
  rCRPS: restricted(crps, above(u))
  twCRPS: twcrps(above(u))
  CRPS_warned: restricted(crps, median(Ensemble(members)) >= u)
analysis:
  kind: mean_scores
also:
  - kind: comparisons
    scores: [CRPS, rCRPS, twCRPS]
    pairs: [[ngr, climatology], [ngr, ensemble], [ngr, gev_crps], [ngr, combined]]
    correction: harvey
  - kind: calibration
    forecasters: [ensemble, ngr, gev_crps]
    bins: 7
  - kind: binary_events
    forecasters: [ngr, ensemble]
    threshold: u
    recalibrate: true

figures:
  scores:
    title: Mean scores in m/s. Extreme gusts are those of at least 14 m/s
    where: {statistic: mean}
    mark: bar
    x: forecaster
    panels:
      CRPS: {score: CRPS}
      CRPS over extreme gusts: {score: rCRPS}
      twCRPS: {score: twCRPS}
    share_y: none
    more_notes:
      - The GEV and GP models are fitted to extreme gusts alone, so they score badly over all cases.
  histograms:
    title: Rank and PIT histograms of gust forecasts
    more_notes:
      - The GEV model is fitted to extreme gusts alone, and so lies too high for most cases.
    mark: bar
    where: {statistic: pit}
    panels: forecaster
    share_y: none
    xlabel: Scaled rank or PIT
    ylabel: Density
    horizontal: {Uniform: 1}

reproduces:
  Figure 4.2:
    caption: Rank and PIT histograms, on the COSMO-DE gusts
    figures: [histograms]
    claims:
      - says: The ensemble is underdispersed, and NGR mends that.
        binding: false
        holds: >-
          abs(value("coverage", "ngr") - 19 / 21) < 19 / 21 - value("coverage", "ensemble")
  Table 4.2:
    caption: Scores and 19/21 intervals over all COSMO-DE gusts, in m/s
    figures: [scores]
    table:
      where: {statistic: mean}
      columns: [CRPS, MAE, coverage, width]
      factor: {coverage: 100}
    claims:
      - says: NGR beats the raw ensemble.
        binding: false
        holds: value("CRPS", "ngr", "ensemble", statistic="dm_statistic") < -1.96
      - says: NGR clearly beats every extreme-value model.
        binding: false
        holds: >-
          2 * value("CRPS", "ngr", statistic="mean")
          < value("CRPS", ["gev_ml", "gev_crps", "gp_ml"], statistic="mean")
  Table 4.3:
    caption: The CRPS over the extreme COSMO-DE gusts, and the twCRPS
    note: Only 8 of the 99 test gusts reach 14 m/s, so the restricted means are rough.
    table:
      where: {statistic: mean}
      columns: [rCRPS, twCRPS]
    claims:
      - says: Restricted to extreme gusts, every extreme-value model beats NGR.
        binding: false
        holds: >-
          value("rCRPS", ["gev_ml", "gev_crps", "gp_ml"], statistic="mean")
          < value("rCRPS", "ngr", statistic="mean")
      - says: Restricted to extreme gusts, every extreme-value model beats climatology and the raw ensemble.
        binding: false
        holds: >-
          value("rCRPS", ["gev_ml", "gev_crps", "gp_ml"], statistic="mean")
          < min(value("rCRPS", ["climatology", "ensemble"], statistic="mean"))
      - says: Under the twCRPS, NGR beats every extreme-value model.
        binding: false
        holds: >-
          value("twCRPS", "ngr", statistic="mean")
          < value("twCRPS", ["gev_ml", "gev_crps", "gp_ml"], statistic="mean")
  Table 4.4:
    caption: The CRPS after a COSMO-DE median of at least 14 m/s
    table:
      where: {statistic: mean}
      columns: [CRPS_warned]
    claims:
      - says: Selected by the forecast, NGR beats climatology, the ensemble and the extreme-value models.
        binding: false
        holds: >-
          value("CRPS_warned", "ngr")
          < value("CRPS_warned", ["climatology", "ensemble", "gev_ml", "gev_crps", "gp_ml"])
      - says: For gusts, switching to a GEV does not significantly improve on NGR.
        binding: false
        holds: value("CRPS", "ngr", "combined", statistic="dm_statistic") < 1.96
  Table 5.2:
    caption: The extremal dependence index for COSMO-DE gusts of 14 m/s, after recalibration
    table:
      where: {score: recalibrated}
      columns:
        hits: {statistic: hits}
        misses: {statistic: misses}
        EDI: {statistic: edi}
    claims:
      - says: The extremal dependence index cannot tell NGR from the ensemble.
        binding: false
        holds: >-
          abs(value("recalibrated", "ngr", statistic="edi") - value("recalibrated", "ensemble", statistic="edi"))
          < 2 * value("recalibrated", "ngr", statistic="edi_standard_error")
      - says: By the twCRPS, NGR is significantly better than the ensemble.
        binding: false
        holds: value("twCRPS", "ngr", "ensemble", statistic="dm_statistic") < -1.96
