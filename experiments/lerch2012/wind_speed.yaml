defaults:
  - /lerch2012/_network
  - _self_
title: Switching from NGR to a GEV for high winds, on a simulated station network
seconds: 10
parameters:
  switch: 13  # the 78th percentile of the wind speeds, here as in the thesis
  ensemble_median: median(Ensemble(members))
  high: ensemble_median >= switch
  warned: ensemble_median >= 16  # their 90th, as 17 is in the thesis
outcome: wind
forecasters:
  ensemble: Ensemble(members)
  NGR: rolling(NGR(location="members"), window=20, horizon=2, members=members)
  GEV: >-
    trained(GEVRegression(fit="crps", location="mean", median_threshold=switch),
    on=history, by="site", members=members)
  NGR + GEV: Mixture([fitted("NGR"), fitted("GEV")], [1 - high, 1 * high])
scores:
  CRPS: crps
  MAE: absolute_error
  coverage: interval_coverage(7 / 9)
  width: interval_width(7 / 9)
  CRPS_high: restricted(crps, high)
analysis:
  kind: mean_scores
also:
  - kind: comparisons
    scores: [CRPS]
    pairs: [[NGR + GEV, NGR]]
    variance: bartlett
    lags: 7
  - kind: calibration
    bins: 18
    cumulative: true
    grid: range(-0.5, 31)
  - kind: cases
    keep: 2500
    values: {observed: outcome, ensemble median: ensemble_median}
  - kind: statistics
    values:
      correlation: sample_correlation(ensemble_median, outcome)
      correlation_warned: sample_correlation(ensemble_median, outcome, where=warned)

figures:
  figure_4_14:
    title: Wind speeds against the ensemble's median
    more_notes: ["Speeds are in whole knots, and those under 2.5 are reported as 0."]
    mark: dot
    where: {statistic: observed}
    x: {statistic: ensemble median}
    columns: {Any median: {}, Median of at least 16 knots: {}}
    axes:
      Median of at least 16 knots: {xlim: [16, null]}
    xlabel: Ensemble median (knots)
    ylabel: Observed wind speed (knots)
    diagonal: Equal speeds
  figure_4_15:
    title: Probability plot of the wind speed forecasts
    where: {statistic: pit_cdf}
    lines: forecaster
    xlabel: Scaled rank or PIT
    ylabel: Share of the cases up to it
    xlim: [0, 1]
    ylim: [0, 1]
    diagonal: Calibrated
  figure_4_16:
    title: PIT histograms of the wind speed forecasts
    mark: bar
    where: {statistic: pit, forecaster: [NGR, GEV, NGR + GEV]}
    panels: forecaster
    xlabel: PIT
    ylabel: Density
    horizontal: {Uniform: 1}
  figure_4_17:
    title: Marginal densities of the wind speed
    layers:
      - {mark: bar, where: {statistic: observed_density, forecaster: NGR}, label: observed, colour: grey}
      - {where: {statistic: forecast_density, forecaster: [NGR, GEV, NGR + GEV]}, lines: forecaster}
    xlabel: Wind speed (knots)
    ylabel: Density
    more_notes: [Speeds under 2.5 knots are reported as 0.]

reproduces:
  Figure 4.14:
    caption: Wind speeds against the ensemble's median. The thesis's correlations are for other data
    figures: [figure_4_14]
    table:
      rows:
        all cases: {statistic: correlation}
        extreme medians: {statistic: correlation_warned}
      columns: {correlation: {}}
      printed: {all cases: "0.60", extreme medians: "0.29"}
    claims:
      - says: The correlation is much lower among the extreme medians.
        binding: false
        holds: value(statistic="correlation_warned") < value(statistic="correlation") - 0.15
  Table 4.5:
    caption: Scores and 7/9 intervals for the wind speed. GEV is GEV3minCRPS*. The thesis's are for other data
    table:
      where: {statistic: mean}
      columns: [CRPS, MAE, coverage, width, CRPS_high]
      factor: {coverage: 100}
      printed:
        ensemble: 2.64 3.23 45.3 4.94 -
        NGR: 2.20 3.06 78.6 9.16 3.24
        GEV: 2.34 3.29 78.7 10.51 -
        NGR + GEV: 2.06 2.88 81.1 9.24 2.58
    note: CRPS_high is over the cases whose ensemble median is at least 13 knots.
    claims:
      - says: NGR beats the raw ensemble.
        binding: false
        holds: value("CRPS", "NGR", statistic="mean") < value("CRPS", "ensemble", statistic="mean")
      - says: Over all cases the GEV alone is worse than NGR.
        binding: false
        holds: value("CRPS", "NGR", statistic="mean") < value("CRPS", "GEV", statistic="mean")
      - says: The combination of NGR and a GEV is significantly better than NGR.
        binding: false
        holds: value("CRPS", "NGR + GEV", "NGR", statistic="dm_statistic") < -1.96
  Figure 4.15:
    caption: Probability plot
    figures: [figure_4_15]
    claims:
      - says: NGR and the combination are both quite well calibrated.
        binding: false
        holds: >-
          abs(value("", ["NGR", "NGR + GEV"], statistic="pit_cdf", position=1 / 6) - 1 / 6) < 0.05
          and abs(value("", ["NGR", "NGR + GEV"], statistic="pit_cdf", position=1 / 2) - 1 / 2) < 0.05
          and abs(value("", ["NGR", "NGR + GEV"], statistic="pit_cdf", position=5 / 6) - 5 / 6) < 0.05
  Figure 4.16:
    caption: PIT histograms
    figures: [figure_4_16]
    claims:
      - says: The combination is slightly better calibrated than NGR in the upper tail.
        binding: false
        holds: >-
          abs(value("", "NGR + GEV", statistic="pit", position=above(0.95)) - 1)
          < abs(value("", "NGR", statistic="pit", position=above(0.95)) - 1)
  Figure 4.17:
    caption: Marginal densities
    figures: [figure_4_17]
    claims:
      - says: The combination has the better marginal calibration at high speeds.
        binding: false
        holds: >-
          mean(abs(value("", "NGR + GEV", statistic="cdf_difference", position=above(16))))
          < mean(abs(value("", "NGR", statistic="cdf_difference", position=above(16))))
      - says: NGR and the combination both give very low speeds too much probability.
        binding: false
        holds: value("", ["NGR", "NGR + GEV"], statistic="cdf_difference", position=2.5) > 0
