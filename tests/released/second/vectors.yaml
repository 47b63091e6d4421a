seed: 4
replications: 30
n: 20
parameters:
  truth: MultivariateNormal(0, exp(-distances(range(3)) / 2))
latent:
  members: draws(truth, 8)
outcome: truth
forecasters:
  ensemble: VectorEnsemble(members)
  shifted: VectorEnsemble(members + [0, 0.5, 1])
scores:
  energy: energy
  variogram: variogram(0.5)
  weighted: twenergy(above(0))
  first: abs(mean(component(forecast, 1)) - component(outcome, 1))
analysis: {kind: mean_scores}
also:
  - {kind: rejection_rates, scores: [energy], level: 0.2}
