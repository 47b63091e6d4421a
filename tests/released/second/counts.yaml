seed: 3
replications: 30
n: 30
sweep:
  r: [2, 5]
latent:
  rate: Gamma(4, 1)
outcome: Poisson(rate)
forecasters:
  ideal: Poisson(rate)
  wide: NegativeBinomial(rate, 2)
  capped: Binomial(40, rate / 40)
scores:
  CRPS: crps
  LogS: logs
  twCRPS: twcrps(above(r))
  censored: censored(quadratic, above(r))
analysis: {kind: mean_scores}
also:
  - {kind: calibration, forecasters: [wide], bins: 4}
