# Make it yours:  simstudy show example > mine.yaml,  edit,  simstudy run mine.yaml
title: How power depends on the threshold and the sample size
seed: 1
replications: 2000          # independent samples at each point of the grid
sweep:                      # a full grid
  r: linspace(-2, 2, 9)     # the threshold, used by the scores below
  n: [50, 200]              # cases in a sample
outcome: Normal(0, 1)       # the truth
forecasters:
  normal: Normal(0, 1)
  heavy: StudentT(4)
scores:                     # lower is better
  LogS: logs
  CSL: csl(above(r))
  twCRPS: twcrps(above(r))
analysis:
  kind: rejection_rates     # or mean_scores, with no test and no level
  test: diebold_mariano
  level: 0.05
names: {heavy: Student t}   # what readers see in figures and tables
figures:                    # optional; without it, each statistic gets a figure
  preferred:
    title: How often the test prefers the true normal forecast to Student's t
    where: {statistic: preferred, forecaster: normal}
    x: r
    lines: score
    columns: n
