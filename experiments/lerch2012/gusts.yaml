defaults:
  - /lerch2012/_gusts
  - _self_
title: Gust forecasts on a simulated station network
seconds: 7  # with the fits of gust_thresholds at hand
parameters:
  coverage: interval_coverage(7 / 9)
  width: interval_width(7 / 9)
  extreme: above(u)
  warned: ensemble_median >= u
scores:
  CRPS: crps
  MAE: absolute_error
  coverage: coverage
  width: width
  rCRPS: restricted(crps, extreme)
  rMAE: restricted(absolute_error, extreme)
  rcoverage: restricted(coverage, extreme)
  rwidth: restricted(width, extreme)
  CRPS_warned: restricted(crps, warned)
  MAE_warned: restricted(absolute_error, warned)
  coverage_warned: restricted(coverage, warned)
  width_warned: restricted(width, warned)
  twCRPS: twcrps(extreme)
analysis:
  kind: mean_scores
also:
  - kind: calibration
    forecasters: [ensemble, NGR, GEV1, GEV2minCRPS, GEV3minCRPS, GP2ML]
    given: {all: true, extreme: extreme, warned: warned}
    bins: 9
    grid: range(13.5, 46)
  - kind: autocorrelation
    of: scores
    forecasters: [NGR, ensemble, GEV2minCRPS]
    scores: [twCRPS]
    lags: 30
  - kind: autocorrelation
    pairs: [[NGR, climatology], [NGR, ensemble], [NGR, GEV2minCRPS]]
    scores: [twCRPS]
    lags: 30
  - kind: cases
    keep: 2500
    values: {observed: outcome, ensemble median: ensemble_median}
  - kind: statistics
    values:
      correlation: sample_correlation(ensemble_median, outcome)
      correlation_warned: sample_correlation(ensemble_median, outcome, where=warned)

figures:
  figure_4_2: &histograms
    title: Rank and PIT histograms, over all reported gusts
    mark: bar
    where: {statistic: pit, score: all, forecaster: [ensemble, NGR, GEV2minCRPS]}
    panels: forecaster
    share_y: none
    xlabel: Scaled rank or PIT
    ylabel: Density
    horizontal: {Uniform: 1}
    more_notes:
      - &too_high The extreme-value models are fitted to extreme gusts alone, and so lie too high for other cases.
  figure_4_3: &densities
    title: Mean forecast densities up to 45 knots, over all reported gusts
    where: {score: all}
    layers:
      - &observed {mark: bar, where: {statistic: observed_density, forecaster: NGR}, label: observed, colour: grey}
      - {where: {statistic: forecast_density, forecaster: [NGR, GEV2minCRPS]}, lines: forecaster}
    xlabel: Gust speed (knots)
    ylabel: Density
    more_notes:
      - Densities are averages over bins of one knot. NGR starts at 14 knots, and so fills only half of the first bin.
      - *too_high
  figure_4_4:
    <<: *histograms
    title: Rank and PIT histograms, given a gust of at least 27 knots
    where: {statistic: pit, score: extreme}
    more_notes:
      - Gusts are in whole knots, so GEV 1, which is the same for all cases, can leave a bin empty.
  figure_4_5:
    <<: *densities
    title: Mean forecast densities over the cases with an observed gust of at least 27 knots
    more_notes: [Gusts above 45 knots are not shown.]
    where: {score: extreme}
    layers: &rivals
      - *observed
      - where: {statistic: forecast_density, forecaster: [NGR, GEV2minCRPS, GEV3minCRPS, GP2ML]}
        lines: forecaster
  figure_4_9:
    title: Autocorrelation of the daily mean twCRPS above 27 knots, and of its differences
    mark: stem
    where: {statistic: autocorrelation, position: {from: 1}}
    panels: [forecaster, versus]
    xlabel: Lag in days
    ylabel: Autocorrelation
    horizontal: {95% limits for 290 independent days: [-0.115, 0.115]}
  figure_4_10:
    <<: *histograms
    title: Rank and PIT histograms, given an ensemble median of at least 27 knots
    where: {statistic: pit, score: warned, forecaster: [ensemble, NGR, GEV2minCRPS]}
  figure_4_11:
    <<: *densities
    title: Mean forecast densities up to 45 knots, given an ensemble median of at least 27 knots
    where: {score: warned}
    layers: *rivals
  figure_4_13:
    title: Gusts against the ensemble's median
    more_notes: ["Gusts are in whole knots, and are reported from 14."]
    mark: dot
    where: {statistic: observed}
    x: {statistic: ensemble median}
    columns: {Any median: {}, Median of at least 27 knots: {}}
    axes:
      Median of at least 27 knots: {xlim: [27, null]}
    xlabel: Ensemble median (knots)
    ylabel: Observed gust (knots)
    diagonal: Equal speeds

reproduces:
  Table 4.1:
    caption: The forecasters, here with their twCRPS above 27 knots
    table:
      where: {statistic: mean}
      columns: [twCRPS]
    claims:
      - says: Under the twCRPS, NGR beats every extreme-value model.
        binding: false
        holds: >-
          value("twCRPS", "NGR", statistic="mean") < value("twCRPS",
          ["GEV1", "GEV2ML", "GEV2minCRPS", "GEV3ML", "GEV3minCRPS", "GP1ML", "GP2ML", "GP3ML"], statistic="mean")
  Figure 4.2:
    caption: Rank and PIT histograms
    figures: [figure_4_2]
    note: >-
      One gust in seven is exactly 14 knots, where NGR's forecast starts, so its PIT is 0. NGR's
      spread also leaves out that the gust factor varies.
    claims:
      - says: The ensemble is underdispersed, with too many gusts outside its range.
        binding: false
        holds: >-
          sum(value("all", "ensemble", statistic="pit", position=outside(0.1, 0.9))) / 2 > 1.5
      - says: NGR's histogram is nearly uniform.
        binding: false
        holds: abs(value("all", "NGR", statistic="pit") - 1) < 0.25
      - says: The histogram of GEV2minCRPS is basically one bar.
        binding: false
        holds: max(value("all", "GEV2minCRPS", statistic="pit")) / 9 > 0.8
  Figure 4.3:
    caption: Marginal densities
    figures: [figure_4_3]
    note: NGR's largest miss is at 14 knots, where its density covers only half of the rounded gusts' bin.
    claims:
      - says: NGR is marginally calibrated, and GEV2minCRPS is far from it.
        binding: false
        holds: >-
          abs(value("all", "NGR", statistic="cdf_difference")) < 0.05
          and max(abs(value("all", "GEV2minCRPS", statistic="cdf_difference"))) > 0.5
  Table 4.2:
    caption: Scores and 7/9 intervals over all reported gusts. The thesis's are for other data
    table:
      where: {statistic: mean}
      columns: [CRPS, MAE, coverage, width]
      factor: {coverage: 100}
      printed:
        climatology: 3.08 4.33 81.6 12.81
        ensemble: 3.72 4.68 52.9 8.61
        NGR: 2.56 3.60 76.9 10.50
        GEV1: 10.35 11.16 8.5 10.00
        GEV2ML: 10.16 10.87 7.9 9.07
        GEV2minCRPS: 9.98 10.92 8.5 8.51
        GEV3ML: 10.40 11.22 8.1 9.59
        GEV3minCRPS: 10.32 11.38 8.2 8.87
        GP1ML: 10.36 12.00 8.9 11.62
        GP2ML: 10.68 11.63 8.5 10.09
        GP3ML: 11.29 12.64 7.4 9.24
    claims:
      - says: NGR beats the raw ensemble.
        binding: false
        holds: value(["CRPS", "MAE"], "NGR") < value(["CRPS", "MAE"], "ensemble")
      - says: NGR clearly beats every extreme-value model.
        binding: false
        holds: >-
          2 * value("CRPS", "NGR") < value("CRPS",
          ["GEV1", "GEV2ML", "GEV2minCRPS", "GEV3ML", "GEV3minCRPS", "GP1ML", "GP2ML", "GP3ML"])
  Figure 4.4:
    caption: Rank and PIT histograms, given an extreme gust
    figures: [figure_4_4]
    note: GEV1 is one fixed distribution and the gusts are whole knots, so one of its bins is empty.
    claims:
      - says: Given an extreme gust, the ensemble and NGR look biased, with the gusts in their top bin.
        binding: false
        holds: value("extreme", ["ensemble", "NGR"], statistic="pit", position=above(0.9)) > 2
      - says: The extreme-value models' histograms are nearer to uniform than those of the ensemble and NGR.
        binding: false
        holds: >-
          max(abs(value("extreme", ["GEV1", "GEV2minCRPS", "GEV3minCRPS", "GP2ML"], statistic="pit") - 1))
          < min(value("extreme", ["ensemble", "NGR"], statistic="pit", position=above(0.9))) - 1
  Figure 4.5:
    caption: Marginal densities, given an extreme gust
    figures: [figure_4_5]
    claims:
      - says: The extreme-value models fit the extreme gusts' distribution, and NGR does not.
        binding: false
        holds: >-
          abs(value("extreme", ["GEV2minCRPS", "GEV3minCRPS", "GP2ML"], statistic="cdf_difference")) < 0.15
          and max(abs(value("extreme", "NGR", statistic="cdf_difference"))) > 0.3
  Table 4.3:
    caption: Scores and intervals over gusts of at least 27 knots. The thesis's are for other data and 29 knots
    table:
      where: {statistic: mean}
      columns: [rCRPS, rMAE, rcoverage, rwidth]
      factor: {rcoverage: 100}
      printed:
        climatology: 10.10 13.79 9.7 13.21
        ensemble: 6.36 7.60 39.7 9.88
        NGR: 6.44 8.82 39.2 13.22
        GEV1: 2.34 3.26 72.9 10.00
        GEV2ML: 2.41 3.23 68.0 8.96
        GEV2minCRPS: 2.40 3.31 72.6 8.54
        GEV3ML: 2.40 3.31 69.2 9.51
        GEV3minCRPS: 2.46 3.40 70.2 8.74
        GP1ML: 2.43 3.35 76.1 11.62
        GP2ML: 2.37 3.29 73.1 10.35
        GP3ML: 2.58 3.61 63.7 8.74
    claims:
      - says: Restricted to extreme gusts, every extreme-value model beats the other three forecasters.
        binding: false
        holds: >-
          min(value("rCRPS", ["climatology", "ensemble", "NGR"])) > value("rCRPS",
          ["GEV1", "GEV2ML", "GEV2minCRPS", "GEV3ML", "GEV3minCRPS", "GP1ML", "GP2ML", "GP3ML"])
      - says: The GEV models are more accurate than the GP models.
        binding: false
        holds: >-
          mean(value("rCRPS", ["GEV1", "GEV2ML", "GEV3ML"]))
          < mean(value("rCRPS", ["GP1ML", "GP2ML", "GP3ML"]))
      - says: Minimum CRPS gives sharper forecasts than maximum likelihood.
        binding: false
        holds: value("rwidth", ["GEV2minCRPS", "GEV3minCRPS"]) < value("rwidth", ["GEV2ML", "GEV3ML"])
  Figure 4.9:
    caption: Autocorrelation of the twCRPS
    figures: [figure_4_9]
    note: >-
      The simulated days are independent. Dependence comes from forecasts that share a training
      window. The claim allows three standard errors of an autocorrelation over 291 days.
    claims:
      - says: The scores of NGR and the ensemble are uncorrelated beyond two days.
        binding: false
        holds: abs(value("twCRPS", ["NGR", "ensemble"], "", statistic="autocorrelation", position=above(3))) < 3 / sqrt(291)
      - says: The scores of GEV2minCRPS are more strongly correlated than NGR's.
        binding: false
        holds: >-
          mean(value("twCRPS", "GEV2minCRPS", "", statistic="autocorrelation"))
          > mean(value("twCRPS", "NGR", "", statistic="autocorrelation")) + 0.05
  Figure 4.10:
    caption: Rank and PIT histograms, given an extreme ensemble forecast
    figures: [figure_4_10]
    claims:
      - says: The ensemble and GEV2minCRPS overestimate the gusts.
        binding: false
        holds: value("warned", ["ensemble", "GEV2minCRPS"], statistic="pit", position=below(0.1)) > 2
      - says: NGR's histogram is nearly uniform.
        binding: false
        holds: abs(value("warned", "NGR", statistic="pit") - 1) < 0.35
  Figure 4.11:
    caption: Marginal densities, given an extreme ensemble forecast
    figures: [figure_4_11]
    claims:
      - says: After an extreme ensemble forecast, NGR fits the gusts' distribution, and the extreme-value models do not.
        binding: false
        holds: >-
          max(abs(value("warned", "NGR", statistic="cdf_difference"))) < 0.1
          and abs(value("warned", ["GEV2minCRPS", "GEV3minCRPS", "GP2ML"], statistic="cdf_difference", position=25.5)) > 0.2
  Table 4.4:
    caption: Scores and intervals after an ensemble median of at least 27 knots ("warned"). The thesis's are for other data and 29 knots
    table:
      where: {statistic: mean}
      columns: [CRPS_warned, MAE_warned, coverage_warned, width_warned]
      factor: {coverage_warned: 100}
      printed:
        climatology: 6.11 8.50 54.2 13.14
        ensemble: 6.15 7.55 39.3 10.41
        NGR: 3.88 5.45 72.3 14.65
        GEV1: 5.57 5.89 35.1 10.00
        GEV2ML: 5.49 5.56 32.0 8.87
        GEV2minCRPS: 5.39 5.42 32.8 8.46
        GEV3ML: 5.61 5.64 33.1 9.54
        GEV3minCRPS: 5.57 5.64 33.1 8.73
        GP1ML: 5.92 6.17 37.3 11.62
        GP2ML: 5.73 5.92 35.1 10.12
        GP3ML: 6.10 6.41 30.5 9.25
    claims:
      - says: Selecting cases by the forecast does not discredit NGR, which has the lowest CRPS.
        binding: false
        holds: value("CRPS_warned", "NGR") <= value("CRPS_warned")
      - says: After an extreme ensemble forecast, the ensemble has the highest CRPS.
        binding: false
        holds: value("CRPS_warned", "ensemble") >= value("CRPS_warned")
      - says: After an extreme ensemble forecast, the intervals of the ensemble and of NGR are wider than over all cases.
        binding: false
        holds: value("width_warned", ["ensemble", "NGR"]) > value("width", ["ensemble", "NGR"])
  Figure 4.13:
    caption: Gusts against the ensemble's median. The thesis's correlations are for other data
    figures: [figure_4_13]
    table:
      rows:
        all cases: {statistic: correlation}
        extreme medians: {statistic: correlation_warned}
      columns: {correlation: {}}
      printed: {all cases: "0.52", extreme medians: "0.20"}
    claims:
      - says: The correlation is much lower among the extreme medians.
        binding: false
        holds: value(statistic="correlation_warned") < value(statistic="correlation") - 0.15
