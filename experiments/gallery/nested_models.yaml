title: Tests of a predictor that predicts nothing, after Pitarakis
replications: 10000
n: 188
burn_in: 62
latent:
  noise: Normal(0, sqrt(3))
  x: Normal(0.95 * previous(x) - 0.08 * noise / sqrt(3), 0.06)  # shocks of variance 0.01 and correlation -0.8
outcome: noise
forecasters:
  mean: expanding(OLS(), 62)
  regression: expanding(OLS(), 62, x=previous(x))
scores: {squared error: squared_error}
analysis:
  kind: rejection_rates
  level: 0.1
  alternative: one-sided
  favouring: [regression]
  tests: &tests {Diebold–Mariano: diebold_mariano, Clark–West: clark_west}
also:
  - {kind: comparisons, tests: *tests, keep: 1000}
figures:
  statistics:
    where: {statistic: [dm_statistic draws, test_statistic draws]}
    mark: box
    x: test
    lines: score
    ylabel: Test statistic
    horizontal: {"Above this, the regression is preferred at 10%": 1.2816}
reproduces:
  Size:
    caption: The expanding mean against least squares, one-sided at 10%
    figures: [statistics]
    claims:
      - says: Diebold and Mariano's test rejects in 1% of the samples, and Clark and West's in 7%.
        holds: abs(value(statistic="preferred") - [0.009, 0.069]) < [0.004, 0.012]
