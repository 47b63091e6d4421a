title: A series, in the keys of commit 7c467b6
seed: 2
replications: 40
n: 40
burn_in: 30
sweep:
  phi: [0.3, 0.7]
per_replication:
  training: draws(Normal(0, 1), 6)
latent:
  s2: 0.1 + 0.1 * previous(outcome)**2 + 0.6 * previous(s2, start=1)
  centre: phi * previous(outcome) + 0.1 * previous(outcome, lag=2, start=0)
outcome: Normal(centre, sqrt(s2))
forecasters:
  ideal: Normal(centre, sqrt(s2))
  fitted: rolling(AR(1), 25)
  plug_in: TwoPieceNormal(mean(Ensemble(training)), 1, 1.5)
  pool: Mixture([ideal, plug_in])
scores:
  CRPS: crps
  SCRPS: scrps
  interval: interval_score(0.8)
  elementary: elementary_quantile(0.2, 0.9)
  formula: abs(median(forecast) - outcome) / sd(forecast)
analysis: {kind: mean_scores}
also:
  - kind: rejection_rates
    scores: [CRPS]
    pairs: [[ideal, fitted]]
    horizon: 3
    correction: harvey
    negative_variance: absolute
    both_directions: true
    level: 0.2
  - {kind: comparisons, scores: [SCRPS], pairs: [[ideal, pool]], horizon: 2, conservative: true}
names: {plug_in: Plug-in, phi: Persistence}
colours: {ideal: black}
figures:
  means: {where: {statistic: mean, score: CRPS, phi: 0.3}, x: forecaster, mark: point, sideways: true}
reproduces:
  Figure 1:
    figures: [means]
    claims:
      - says: The ideal forecaster beats the plug-in.
        holds: value("CRPS", "ideal", statistic="mean") < value("CRPS", "plug_in", statistic="mean")
        binding: false
