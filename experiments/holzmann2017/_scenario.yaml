# What the scenarios of section 3 share. Each adds two forecasters.
defaults:
  - /process: standard_normal
  - /scores: upper_tail_all
  - _self_
seed: 1
replications: 10000
n: 100
sweep:
  r: linspace(-5, 3, 81)
analysis:
  kind: rejection_rates
  test: diebold_mariano
  level: 0.05
figures:
  rejections:
    where: {statistic: preferred}
    x: r
    lines: score
    rows: [forecaster, versus]
    columns:
      Likelihood scores: {score: [LogS, CL, CSL, PWL]}
      CRPS scores: {score: [CRPS, twCRPS, wCRPS, wsCRPS]}
    ylim: [0, null]
