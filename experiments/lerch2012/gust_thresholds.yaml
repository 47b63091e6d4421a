defaults:
  - /lerch2012/_gusts
  - _self_
title: Gust forecasts over thresholds, on a simulated station network
seconds: 20
parameters:
  # The tests' lags, in days. A 20-day training window makes GEV2minCRPS's scores dependent for weeks.
  week: 7
  month: 30
sweep:
  r: range(15, 43)
scores:
  rCRPS: restricted(crps, above(r))
  CRPS_warned: restricted(crps, ensemble_median >= r)
  twCRPS: twcrps(above(r))
analysis:
  kind: mean_scores
  forecasters: [climatology, ensemble, NGR, GEV2minCRPS, GEV3minCRPS, GP2ML]
  scores: [rCRPS, CRPS_warned]
also:
  - kind: mean_scores
    forecasters: [ensemble, NGR]
    scores: [twCRPS]
  - kind: statistics
    values:
      share below: sample_mean(outcome < r)
  - kind: comparisons
    scores: [rCRPS]
    pairs: [[NGR, GEV2minCRPS]]
    variance: bartlett
    lags: month
  - kind: comparisons
    scores: [twCRPS]
    pairs: [[NGR, climatology], [NGR, ensemble]]
    variance: bartlett
    lags: week
  - kind: comparisons
    scores: [twCRPS]
    pairs: [[NGR, GEV2minCRPS]]
    variance: bartlett
    lags: month
  - kind: binary_events
    forecasters: [NGR, ensemble]
    threshold: r
  - kind: binary_events
    forecasters: [NGR, ensemble]
    threshold: r
    recalibrate: true

# A figure names r in its filter so that all thresholds go into one plot, whatever its x axis.
figures:
  figure_4_6: &curves
    title: The CRPS, restricted to gusts that reach the threshold
    where: {statistic: mean, score: rCRPS, r: {from: 15}}
    x: r
    lines: forecaster
    xlabel: Threshold (knots)
    ylabel: Mean CRPS (knots)
    more_notes: [The curve of GEV 3 lies close to those of the other two extreme-value models.]
  figure_4_6_quantiles:
    <<: *curves
    title: The CRPS, restricted to gusts that reach the threshold, by its quantile level
    x: {statistic: share below}
    xlabel: Threshold (share of the gusts below it)
  figure_4_7:
    title: Diebold–Mariano tests of NGR against GEV 2 (min. CRPS) by the restricted CRPS
    where: {score: rCRPS, statistic: dm_statistic}
    <<: &tests
      x: r
      xlabel: Threshold (knots)
      ylabel: Test statistic (below 0 favours NGR)
      horizontal: {Two-sided 5% limit: [-1.96, 1.96]}
  figure_4_8:
    title: Diebold–Mariano tests of NGR against three rivals by the twCRPS
    where: {score: twCRPS, statistic: dm_statistic}
    <<: *tests
    lines: versus
  figure_4_12: &warned
    <<: *curves
    title: The CRPS, restricted to cases whose ensemble median reaches the threshold
    where: {statistic: mean, score: CRPS_warned, r: {from: 15}}
  figure_4_12_quantiles:
    <<: *warned
    x: {statistic: share below}
    xlabel: Threshold (share of the gusts below it)
  binary_events:
    title: Forecasts of a gust above a threshold, from recalibrated medians, against the event's base rate
    where: {forecaster: [NGR, ensemble], r: {from: 15}}
    x: {statistic: base_rate, score: as issued}
    lines: forecaster
    panels:
      Hit rate: {statistic: hit_rate, score: recalibrated}
      False-alarm rate: {statistic: false_alarm_rate, score: recalibrated}
      Heidke's skill score: {statistic: heidke_skill_score, score: recalibrated}
      Extreme dependency score: {statistic: eds, score: recalibrated}
      Extremal dependence index: {statistic: edi, score: recalibrated}
      twCRPS (lower is better): {statistic: mean, score: twCRPS}
    share_y: none
    xscale: log
    xlabel: Base rate
    ylabel: Value of the measure

reproduces:
  Figure 4.6:
    caption: The restricted CRPS over thresholds
    figures: [figure_4_6_quantiles, figure_4_6]
    claims:
      - says: The restricted CRPS rises with the threshold for climatology, the ensemble and NGR.
        binding: false
        holds: >-
          value("rCRPS", ["climatology", "ensemble", "NGR"], statistic="mean", r=15)
          < value("rCRPS", ["climatology", "ensemble", "NGR"], statistic="mean", r=27)
          < value("rCRPS", ["climatology", "ensemble", "NGR"], statistic="mean", r=38)
      - says: Above the 70th percentile (21 knots here) every extreme-value model beats NGR.
        binding: false
        holds: >-
          value("rCRPS", "GEV2minCRPS", statistic="mean", r=above(22)) < value("rCRPS", "NGR", statistic="mean", r=above(22))
          and value("rCRPS", "GEV3minCRPS", statistic="mean", r=above(22)) < value("rCRPS", "NGR", statistic="mean", r=above(22))
          and value("rCRPS", "GP2ML", statistic="mean", r=above(22)) < value("rCRPS", "NGR", statistic="mean", r=above(22))
  Figure 4.7:
    caption: Tests of equal performance by the restricted CRPS
    figures: [figure_4_7]
    claims:
      - says: The test prefers NGR below about the 70th percentile, and GEV2minCRPS above it.
        binding: false
        holds: >-
          all(value("rCRPS", statistic="dm_statistic", r=below(19)) < -1.96)
          and all(value("rCRPS", statistic="dm_statistic", r=between(23, 35)) > 1.96)
      - says: With whole knots, NGR and GEV2minCRPS differ significantly at every threshold.
        binding: false
        holds: value("rCRPS", statistic="p_value") < 0.05
  Figure 4.8:
    caption: Tests of equal performance by the twCRPS
    figures: [figure_4_8]
    claims:
      - says: The twCRPS prefers NGR to all three at every threshold.
        binding: false
        holds: value("twCRPS", statistic="dm_statistic") < 0
      - says: By the twCRPS, NGR beats the ensemble and GEV2minCRPS significantly at every threshold.
        binding: false
        holds: value("twCRPS", "NGR", ["ensemble", "GEV2minCRPS"], statistic="p_value") < 0.05
      - says: By the twCRPS, NGR beats climatology significantly except at very high thresholds.
        binding: false
        holds: value("twCRPS", "NGR", "climatology", statistic="p_value", r=below(31)) < 0.05
  Figure 4.12:
    caption: The CRPS after extreme ensemble forecasts, over thresholds
    figures: [figure_4_12_quantiles, figure_4_12]
    claims:
      - says: NGR beats the extreme-value models even at high thresholds.
        binding: false
        holds: >-
          value("CRPS_warned", "NGR", statistic="mean") < value("CRPS_warned", "GEV2minCRPS", statistic="mean")
          and value("CRPS_warned", "NGR", statistic="mean") < value("CRPS_warned", "GEV3minCRPS", statistic="mean")
          and value("CRPS_warned", "NGR", statistic="mean") < value("CRPS_warned", "GP2ML", statistic="mean")
      - says: Above the 80th percentile (23 knots here) the extreme-value models beat the ensemble.
        binding: false
        holds: >-
          value("CRPS_warned", "GEV2minCRPS", statistic="mean", r=above(24))
          < value("CRPS_warned", "ensemble", statistic="mean", r=above(24))
  Table 5.1:
    caption: >-
      Contingency tables of the medians, at the 90th and 95th percentiles (27 and 31 knots). The
      thesis's counts, from its text, are for other data and 29 and 33 knots
    table:
      where: {score: as issued}
      rows: &rows
        NGR, 90th percentile: {forecaster: NGR, r: 27}
        ensemble, 90th percentile: {forecaster: ensemble, r: 27}
        NGR, 95th percentile: {forecaster: NGR, r: 31}
        ensemble, 95th percentile: {forecaster: ensemble, r: 31}
      columns:
        hits: {statistic: hits}
        misses: {statistic: misses}
        false alarms: {statistic: false_alarms}
        correct negatives: {statistic: correct_negatives}
      printed:
        NGR, 90th percentile: 175 795 120 7234
        ensemble, 90th percentile: 399 571 474 6880
        NGR, 95th percentile: 50 377 41 7856
        ensemble, 95th percentile: 130 297 157 7640
    claims:
      - says: Neither NGR nor the ensemble forecasts the event as often as it occurs, so both need recalibrating.
        binding: false
        holds: abs(value("as issued", statistic="frequency_bias", r=[27, 31]) - 1) > 0.05
  Table 5.2:
    caption: The extremal dependence index after recalibration. The thesis's is for other data
    figures: [binary_events]
    table:
      where: {score: recalibrated}
      rows: *rows
      columns:
        EDI: {statistic: edi}
        standard error: {statistic: edi_standard_error}
      printed:
        NGR, 90th percentile: 0.51 0.02
        ensemble, 90th percentile: 0.52 0.02
        NGR, 95th percentile: 0.51 0.03
        ensemble, 95th percentile: 0.49 0.03
    claims:
      - says: The extremal dependence index cannot tell NGR from the ensemble, as they differ by little against its standard error.
        binding: false
        holds: >-
          abs(value("recalibrated", "NGR", statistic="edi", r=[27, 31])
          - value("recalibrated", "ensemble", statistic="edi", r=[27, 31]))
          < 2 * value("recalibrated", "NGR", statistic="edi_standard_error", r=[27, 31])
  Table 5.3:
    caption: The twCRPS, with no recalibration. The thesis's is for other data
    table:
      where: {statistic: mean}
      rows: *rows
      columns: [twCRPS]
      printed:
        NGR, 90th percentile: "0.41"
        ensemble, 90th percentile: "0.59"
        NGR, 95th percentile: "0.19"
        ensemble, 95th percentile: "0.29"
    claims:
      - says: By the twCRPS, NGR is significantly better than the ensemble at both thresholds.
        binding: false
        holds: value("twCRPS", "NGR", "ensemble", statistic="dm_statistic", r=[27, 31]) < -1.96
