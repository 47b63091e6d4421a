title: Telling correlations apart, after Scheuerer and Hamill (2015)
replications: 300
sweep:
  n: [25, 50, 100, 200]
parameters:
  gaps: distances(range(5))
latent:
  right: draws(MultivariateNormal(0, exp(-gaps / 3)), 20)
  short: draws(MultivariateNormal(0, exp(-gaps / 2)), 20)
  long: draws(MultivariateNormal(0, exp(-gaps / 4.5)), 20)
outcome: MultivariateNormal(0, exp(-gaps / 3))
forecasters:
  range 3: VectorEnsemble(right)
  range 2: VectorEnsemble(short)
  range 4.5: VectorEnsemble(long)
scores: {energy: energy, variogram: variogram(0.5)}
analysis:
  kind: statistics
  values: {best: rank(sample_mean(score)) == 1}
figures:
  choice: {where: {forecaster: range 3}, x: n, xscale: log, lines: score, ylabel: Share of samples that pick the truth, ylim: [0, 1]}
reproduces:
  Choice:
    caption: Five components, and three ensembles of 20 members
    figures: [choice]
    claims:
      - says: The variogram score picks the right range more often than the energy score.
        holds: value("variogram", "range 3") > value("energy", "range 3")
