defaults:
  - /process: signal_and_noise
  - /forecasters: dilemma
  - _self_
title: The forecaster's dilemma
seed: 1
# The paper has one sample of this size. A hundred give its population values more closely.
replications: 100
n: 10000
seconds: 6
parameters:
  r: 1.64
scores:
  MAE: absolute_error
  MSE: squared_error
  rMAE: restricted(absolute_error, above(r))
  rMSE: restricted(squared_error, above(r))
  CRPS: crps
  LogS: logs
  rCRPS: restricted(crps, above(r))
  rLogS: restricted(logs, above(r))
  twCRPS: twcrps(above(r))
  CL: cl(above(r))
  CSL: csl(above(r))
  twCRPS_gaussian: twcrps(normal_above(r, 1))
  CL_gaussian: cl(normal_above(r, 1))
  CSL_gaussian: csl(normal_above(r, 1))
analysis:
  kind: mean_scores
also:
  - kind: cases
    keep: 1500
    values:
      observation: outcome
      point forecast: mean(forecast)

figures:
  figure_1:
    title: Point forecasts against the observation
    mark: dot
    where: {statistic: point forecast, forecaster: [perfect, extremist]}
    x: {statistic: observation}
    lines: forecaster
    columns: {All cases: {}, Observations above 2: {}}
    axes:
      Observations above 2: {xlim: [2, null]}
    xlabel: Observation
    ylabel: Point forecast
    diagonal: Forecast equal to the observation

reproduces:
  Figure 1:
    caption: The perfect and the extremist forecast, given the observation
    figures: [figure_1]
    claims:
      - says: The extremist's bias is plain over all cases, and not among the extreme ones.
        holds: >-
          value("MAE", "extremist") > 3 * value("MAE", "perfect")
          and abs(value("rMAE", "extremist") / value("rMAE", "perfect") - 1) < 0.25
  Table 2:
    caption: Errors of the point forecasts
    table:
      columns: [MAE, MSE, rMAE, rMSE]
      size: {n: 10000}
      printed:
        perfect: 0.64 0.67 1.35 2.12
        unconditional: 0.80 0.99 2.04 4.30
        extremist: 2.51 6.96 1.16 1.61
    claims:
      - says: The perfect forecast has the lowest errors over all cases.
        holds: >-
          value("MAE", "perfect") < value("MAE", ["unconditional", "extremist"])
          and value("MSE", "perfect") < value("MSE", ["unconditional", "extremist"])
      - says: The restricted errors prefer the extremist.
        holds: >-
          value("rMAE", "extremist") < value("rMAE", ["perfect", "unconditional"])
          and value("rMSE", "extremist") < value("rMSE", ["perfect", "unconditional"])
  Table 3:
    caption: CRPS and LogS, over all cases and restricted
    table:
      columns: [CRPS, LogS, rCRPS, rLogS]
      size: {n: 10000}
      printed:
        perfect: 0.46 1.22 0.96 2.30
        unconditional: 0.57 1.42 1.48 3.03
        extremist: 2.05 5.90 0.79 1.88
    claims:
      - says: The restricted scores prefer the extremist.
        holds: >-
          value(["rCRPS", "rLogS"], "extremist") < value(["rCRPS", "rLogS"], "perfect")
          < value(["rCRPS", "rLogS"], "unconditional")
  Table 4:
    caption: Proper weighted scores, with the indicator and the Gaussian weight
    table:
      columns: [twCRPS, CL, CSL, twCRPS_gaussian, CL_gaussian, CSL_gaussian]
      size: {n: 10000}
      printed:
        perfect: 0.018 <0.001 0.164 0.053 -0.043 0.298
        unconditional: 0.019 0.002 0.204 0.062 -0.028 0.345
        extremist: 0.575 0.093 2.205 0.673 0.379 1.625
      differences:
        - row: extremist
          column: CSL
          kind: misprint
          right: "2.031"
          why: The printed 2.205 is some 16 of the paper's standard errors from the expected score.
    claims:
      - says: The proper weighted scores restore the ranking of CRPS and LogS.
        holds: >-
          value(["CRPS", "LogS", "twCRPS", "CL", "CSL", "twCRPS_gaussian", "CL_gaussian", "CSL_gaussian"], "perfect")
          < value(["CRPS", "LogS", "twCRPS", "CL", "CSL", "twCRPS_gaussian", "CL_gaussian", "CSL_gaussian"], "unconditional")
          < value(["CRPS", "LogS", "twCRPS", "CL", "CSL", "twCRPS_gaussian", "CL_gaussian", "CSL_gaussian"], "extremist")
