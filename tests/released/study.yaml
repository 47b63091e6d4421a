defaults: [_self_]
title: A study in the keys of release 0.1.0
notes: [A note.]
seed: 1
replications: 20
n: 30
seconds: 1
full: {replications: 40}
parameters:
  sigma: 0.8
sweep:
  r: linspace(0, 1, 2)
latent:
  mu: Normal(0, sqrt(1 - sigma**2))
  members: draws(Normal(mu, sigma), 4)
  side: Choice([-1, 1], [0.25, 0.75])
outcome: Normal(mu, sigma)
forecasters:
  ideal: Normal(mu, sigma)
  raw: Ensemble(members + 0.1 * side)
  mixed: Mixture([Normal(mu, 1), Normal(mu + side, 1)], [0.5, 0.5])
  own: shrunk(mu)
scores:
  LogS: logs
  CRPS: crps
  twCRPS: twcrps(above(r))
  rMAE: restricted(absolute_error, largest(5))
  both: crps + 0.5 * squared_error
  pinball: pinball(0.9)
  ramp: twcrps(ramp(0.5))
analysis: {kind: mean_scores}
also:
  - {kind: rejection_rates, scores: [twCRPS], pairs: [[ideal, wide]], level: 0.2, horizon: 2}
  - {kind: comparisons, scores: [CRPS], pairs: [[ideal, raw]], test: wilcoxon}
  - {kind: calibration, forecasters: [raw], given: {high: outcome > r}, tests: [ks]}
  - {kind: autocorrelation, scores: [CRPS], pairs: [[ideal, own]], lags: 2}
  - {kind: binary_events, forecasters: [ideal], threshold: 0.5, measures: [hit_rate]}
  - {kind: cases, values: {y: outcome}, keep: 5}
  - kind: statistics
    forecasters: [ideal, wide]
    positions: [0.25, 0.5, 0.9]
    define: {u: "sample_quantile(outcome, 0.5)"}
    values:
      tail: sample_mean(CRPS, where=outcome > u)
      place: rank(sample_mean(CRPS))
      curve: sample_quantile(outcome, position) - u
    sd: [tail]
figures:
  means: {where: {statistic: mean, score: twCRPS}, x: r, lines: forecaster}
reproduces:
  Figure 1:
    figures: [means]
    claims:
      - {says: The ideal forecaster wins., holds: 'value("CRPS", "ideal", statistic="mean") < 1'}
