defaults:
  - /lerch2012/_restricted
  - _self_
title: Restricted scores and their tests, by the threshold as a percentile
seconds: 3
sweep:
  percentile: [1, 20, 40, 60, 70, 80, 85, 88, 90, 92, 95, 99]
also:
  - {kind: comparisons, scores: [rCRPS], pairs: [[ideal, biased]], centred: false}
  - {kind: comparisons, scores: [rLogS], pairs: [[ideal, biased]], centred: false, variance: bartlett}

figures:
  figure_3_5_left:
    title: Mean scores over the outcomes above a threshold
    where: {statistic: mean}
    x: percentile
    lines: forecaster
    panels: score
    wrap: 2
    share_y: none
    xlabel: Threshold percentile
    axes:
      rcoverage: {ylabel: Coverage, horizontal: {Nominal coverage: 0.8}}
  figure_3_6:
    title: Diebold–Mariano tests of the ideal against the biased forecaster on restricted scores
    where: {statistic: dm_statistic}
    x: percentile
    columns: score
    xlabel: Threshold percentile
    ylabel: Mean test statistic
    ylim: [null, 20]
    horizontal: {Two-sided 5% limit: [-1.96, 1.96]}
    more_notes:
      - A positive statistic favours the biased forecaster. Each test uses only the outcomes above its threshold.

reproduces:
  Figure 3.5:
    caption: Left column. Restricted scores by the threshold as a percentile
    figures: [figure_3_5_left]
    claims:
      - says: Above about the 90th percentile the biased forecaster beats all the others.
        holds: >-
          value(["rCRPS", "rLogS", "rMAE"], "biased", statistic="mean", percentile=above(92))
          < value(["rCRPS", "rLogS", "rMAE"], "ideal", statistic="mean", percentile=above(92))
          and value(["rCRPS", "rLogS", "rMAE"], "biased", statistic="mean", percentile=above(92))
          < value(["rCRPS", "rLogS", "rMAE"], "unfocused", statistic="mean", percentile=above(92))
          and value(["rCRPS", "rLogS", "rMAE"], "biased", statistic="mean", percentile=above(92))
          < value(["rCRPS", "rLogS", "rMAE"], "climatological", statistic="mean", percentile=above(92))
          and value(["rCRPS", "rLogS", "rMAE"], "biased", statistic="mean", percentile=above(92))
          < value(["rCRPS", "rLogS", "rMAE"], "sign_biased", statistic="mean", percentile=above(92))
      - says: The calibrated forecasters' coverage starts near 80% and falls.
        holds: >-
          abs(value("rcoverage", ["ideal", "climatological", "unfocused"], percentile=1) - 0.8) < 0.02
          and value("rcoverage", ["ideal", "climatological", "unfocused"], percentile=60)
          > value("rcoverage", ["ideal", "climatological", "unfocused"], percentile=80)
          > value("rcoverage", ["ideal", "climatological", "unfocused"], percentile=99)
      - says: The biased forecaster's coverage rises towards 80%.
        holds: >-
          diff(value("rcoverage", "biased")) > 0
          and abs(value("rcoverage", "biased", percentile=99) - 0.8) < 4 * mcse("rcoverage", "biased", percentile=99)
  Figure 3.6:
    caption: Tests of the ideal against the biased forecaster on restricted scores
    figures: [figure_3_6]
    note: The test uses the selected cases only, with no lags for the CRPS and Bartlett's variance for LogS.
    claims:
      - says: Below about the 90th percentile the restricted scores find the ideal forecaster significantly better than the biased one.
        holds: value(statistic="dm_statistic", percentile=below(85)) < -1.96
      - says: Above about the 90th percentile the restricted scores find the biased forecaster significantly better, even at small levels.
        holds: value(statistic="dm_statistic", percentile=above(95)) > 2.58
