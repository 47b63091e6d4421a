defaults:
  - /lerch2012/_simulation
  - _self_
title: The scores and weights of chapter 2, on the five forecasters
replications: 1
seconds: 4
notes:
  - Lerch (2012) defines these scores and prints no values. The settings are ours.
parameters:
  percentile: 90
scores:
  quadratic: quadratic
  spherical: pseudospherical(2)
  pseudospherical 3: pseudospherical(3)
  linear: linear
  Brier: brier(r)
  quantile: quantile_score(percentile / 100)
  twCRPS centre: twcrps(centre(0, 1))
  twCRPS tails: twcrps(tails(0, 1))
  twCRPS right: twcrps(normal_above(0, 1))
  twCRPS left: twcrps(normal_below(0, 1))
  qwCRPS centre: qwcrps(quantile_centre())
  qwCRPS tails: qwcrps(quantile_tails())
  qwCRPS right: qwcrps(quantile_right())
  qwCRPS left: qwcrps(quantile_left())
  qwCRPS triangle: qwcrps(quantile_triangle(0.73))
analysis:
  kind: mean_scores

figures:
  table_2_1:
    title: Mean weighted CRPS of the five forecasters, by the region that the weight emphasises
    more_notes:
      - >-
        The weights on the threshold are built from the standard normal density and distribution function.
        Those on the level α are α(1 − α), (2α − 1)², α², (1 − α)² and a triangle with its peak at 0.73.
    mark: bar
    where: {statistic: mean}
    x: score
    lines: forecaster
    rows:
      Weights on the threshold: {score: [twCRPS centre, twCRPS tails, twCRPS right, twCRPS left]}
      Weights on the quantile:
        score: [qwCRPS centre, qwCRPS tails, qwCRPS right, qwCRPS left, qwCRPS triangle]
    share_y: all

reproduces:
  Table 2.1:
    caption: The weights of Gneiting and Ranjan at work, with the other scores of chapter 2
    figures: [table_2_1]
    note: >-
      The threshold weights have a = 0 and b = 1, the triangle peaks at 0.73, and the Brier and
      quantile scores are at the 90th percentile. The linear score is improper, but none of these
      rivals is sharper than the ideal forecaster, so none gains by it.
    table:
      rows: score
      columns:
        ideal: {forecaster: ideal}
        climatological: {forecaster: climatological}
        unfocused: {forecaster: unfocused}
        sign_biased: {forecaster: sign_biased}
        biased: {forecaster: biased}
    claims:
      - says: The proper scores prefer the ideal forecaster to each rival, under every weight.
        holds: >-
          value(forecaster="ideal") < value(forecaster="climatological")
          and value(forecaster="ideal") < value(forecaster="unfocused")
          and value(forecaster="ideal") < value(forecaster="sign_biased")
          and value(forecaster="ideal") < value(forecaster="biased")
