title: Four errors, three winners, after Gneiting (2011)
replications: 200
n: 1000
burn_in: 200
latent:
  s2: 0.05 + 0.2 * previous(z)**2 + 0.75 * previous(s2, start=1)
  z: Normal(0, sqrt(s2))
outcome: z**2
forecasters: {conditional mean: s2, optimist: 5, pessimist: 0.05}
parameters:
  error: abs(median(forecast) - outcome)
scores:
  squared: error**2
  absolute: error
  percentage: error / outcome
  relative: error / median(forecast)
analysis:
  # The percentage error has no finite mean, so the samples' ranks are averaged.
  kind: statistics
  values: {place: rank(sample_mean(score))}
figures:
  ranks: {x: score, lines: forecaster, mark: bar, xlabel: Error, ylabel: Mean rank (1 is best)}
reproduces:
  Ranks:
    caption: Each forecaster's rank in a sample, by the kind of error
    figures: [ranks]
    claims:
      - says: The conditional mean wins on the squared error.
        holds: value("squared", "conditional mean") < 1.1
      - says: The pessimist wins on the percentage error.
        holds: value("percentage", "pessimist") < 1.1
      - says: The optimist wins on the relative error, and comes last on the absolute one.
        holds: value("relative", "optimist") < 1.1 and value("absolute", "optimist") > 2.9
