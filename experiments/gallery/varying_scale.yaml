title: The scale differs from case to case, and the rival is a fifth too wide
replications: 2000
n: 100
sweep:
  r: linspace(-1, 3, 9)
latent:
  s: LogNormal(0, 0.5)
outcome: Normal(0, s)
forecasters:
  ideal: Normal(0, s)
  wide: Normal(0, 1.2 * s)
scores: {LogS: logs, CRPS: crps, SCRPS: scrps, CSL: csl(above(r)), twCRPS: twcrps(above(r))}
analysis: {kind: rejection_rates}
figures:
  power: {where: {statistic: preferred, forecaster: ideal}, x: r, lines: score, xlabel: Threshold r, ylabel: Rejections in favour of the ideal forecaster}
