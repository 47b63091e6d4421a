defaults:
  - /lerch2012/_simulation
  - _self_
title: Five forecasters, over all cases and over the extreme ones
# The thesis has one sample. More give its population values more closely.
replications: 10
seconds: 4
scores:
  CRPS: crps
  LogS: logs
  MAE: absolute_error
  coverage: interval_coverage(0.8)
  width: interval_width(0.8)
  rCRPS: restricted(crps, above(r))
  rLogS: restricted(logs, above(r))
  rMAE: restricted(absolute_error, above(r))
  rcoverage: restricted(interval_coverage(0.8), above(r))
analysis:
  kind: mean_scores
also:
  - kind: calibration
    given: {all: true, extreme: above(r)}
    # One of the points is the threshold, at which the density of the extreme outcomes jumps.
    grid: r + linspace(-10, 6, 41)

figures:
  figure_3_1: &histograms
    title: PIT histograms over all cases
    mark: bar
    where: {statistic: pit, score: all}
    panels: forecaster
    share_y: none
    xlabel: PIT
    ylabel: Density
    horizontal: {Uniform: 1}
  figure_3_2: &densities
    title: Marginal predictive densities over all cases
    where: {score: all}
    layers:
      - {where: {statistic: forecast_density}, lines: forecaster}
      - {mark: bar, where: {statistic: observed_density, forecaster: ideal}, label: observed, colour: grey}
    xlabel: Outcome
    ylabel: Density
  figure_3_3:
    <<: *histograms
    title: PIT histograms given an outcome above its 99th percentile
    where: {statistic: pit, score: extreme}
  figure_3_4:
    <<: *densities
    title: Marginal densities given an outcome above its 99th percentile
    where: {score: extreme}

reproduces:
  Figure 3.1:
    caption: PIT histograms
    figures: [figure_3_1]
    claims:
      - says: The ideal, climatological and unfocused forecasters are probabilistically calibrated.
        holds: >-
          abs(value("all", ["ideal", "climatological", "unfocused"], statistic="pit") - 1)
          < 4 * mcse("all", ["ideal", "climatological", "unfocused"], statistic="pit")
      - says: The sign-biased forecaster's histogram is U-shaped.
        holds: >-
          min(value("all", "sign_biased", statistic="pit", position=[0.025, 0.975])) > 1
          > max(value("all", "sign_biased", statistic="pit", position=between(0.25, 0.75)))
      - says: The biased forecaster's histogram falls from left to right.
        holds: diff(value("all", "biased", statistic="pit", position=[0.025, 0.325, 0.675, 0.975])) < 0
  Figure 3.2:
    caption: Marginal predictive densities
    figures: [figure_3_2]
    claims:
      - says: The ideal, climatological and sign-biased forecasters are marginally calibrated.
        holds: >-
          max(abs(value("all", ["ideal", "climatological", "sign_biased"], statistic="cdf_difference"))) < 0.005
      - says: The unfocused forecaster's density is too wide.
        holds: >-
          value("all", "unfocused", statistic="cdf_difference", position=between(-3, -1)) > 0.005
          and all(value("all", "unfocused", statistic="cdf_difference", position=between(1, 3)) < -0.005)
      - says: The biased forecaster's density is shifted by 2.5, up to the step of the grid.
        holds: >-
          abs(peak("position", "all", "biased", statistic="forecast_density")
          - peak("position", "all", "ideal", statistic="forecast_density") - 2.5) < 0.4
  Table 3.2:
    caption: Mean scores, and the coverage of 80% intervals in per cent
    note: The mean width of those intervals is ours, and shows the forecasters' sharpness.
    table:
      columns: [CRPS, LogS, MAE, coverage, width]
      factor: {coverage: 100}
      size: {n: 10000}
      printed:
        ideal: 0.56 1.42 0.80 80.1 -
        climatological: 0.79 1.76 1.12 80.4 -
        unfocused: 0.63 1.53 0.89 80.3 -
        sign_biased: 1.38 3.39 1.77 43.6 -
        biased: 1.97 4.52 2.49 11.1 -
    claims:
      - says: The ideal forecaster has the best scores, and the biased one the worst.
        holds: >-
          value("CRPS", "ideal") < value("CRPS", ["climatological", "unfocused", "sign_biased"]) < value("CRPS", "biased")
          and value("LogS", "ideal") < value("LogS", ["climatological", "unfocused", "sign_biased"]) < value("LogS", "biased")
          and value("MAE", "ideal") < value("MAE", ["climatological", "unfocused", "sign_biased"]) < value("MAE", "biased")
  Figure 3.3:
    caption: PIT histograms given an extreme outcome
    figures: [figure_3_3]
    claims:
      - says: No forecaster appears calibrated, and the biased one comes nearest.
        holds: >-
          0.5 < max(abs(value("extreme", "biased", statistic="pit") - 1))
          < value("extreme", ["ideal", "climatological", "unfocused", "sign_biased"], statistic="pit", position=0.975) - 1
  Figure 3.4:
    caption: Marginal predictive densities given an extreme outcome
    figures: [figure_3_4]
    claims:
      - says: Only the biased forecaster has most of its mass where the extreme outcomes are.
        holds: >-
          value("extreme", "biased", statistic="forecast_cdf", position=between(3.2, 3.4)) < 0.5
          < value("extreme", ["ideal", "climatological", "unfocused", "sign_biased"], statistic="forecast_cdf", position=between(3.2, 3.4))
      - says: No forecaster's density has the shape of the outcomes'.
        holds: max(value("extreme", statistic="forecast_density")) < 0.5 * max(value("extreme", statistic="observed_density"))
  Table 3.3:
    caption: Mean scores and coverage for the outcomes above their 99th percentile
    table:
      columns: [rCRPS, rLogS, rMAE, rcoverage]
      factor: {rcoverage: 100}
      size: {n: 10000}
      printed:
        ideal: 1.36 8.47 1.86 18.1
        climatological: 2.92 4.75 3.72 0.0
        unfocused: 1.34 2.69 1.84 30.0
        sign_biased: 5.01 16.87 5.58 0.0
        biased: 0.55 1.38 0.79 81.9
      differences:
        - row: ideal
          column: rLogS
          kind: misprint
          right: "2.97"
          why: The printed 8.47 is over 30 of the thesis's standard errors from the expected score.
    claims:
      - says: The biased forecaster beats all the others on every measure.
        holds: >-
          value("rCRPS", "biased") < value("rCRPS", ["ideal", "climatological", "unfocused", "sign_biased"])
          and value("rLogS", "biased") < value("rLogS", ["ideal", "climatological", "unfocused", "sign_biased"])
          and value("rMAE", "biased") < value("rMAE", ["ideal", "climatological", "unfocused", "sign_biased"])
          and abs(value("rcoverage", "biased") - 0.8) < abs(value("rcoverage", ["ideal", "climatological", "unfocused", "sign_biased"]) - 0.8)
