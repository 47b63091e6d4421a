title: Scores under stochastic volatility, after Bolin and Wallin (2023)
replications: 1000
n: 600
burn_in: 200
sweep:
  delta: linspace(0.05, 0.5, 10)
latent:
  x: Normal(0.95 * previous(x), 0.5)
outcome: Normal(0, exp(x))
forecasters:
  ideal: Normal(0, exp(x))
  narrow: Normal(0, exp(x) * (1 - delta))
  wide: Normal(0, exp(x) * (1 + delta))
scores: {LogS: logs, CRPS: crps, SCRPS: scrps}
analysis:
  kind: statistics
  values: {best: rank(sample_mean(score)) == 1}
figures:
  choice: {where: {forecaster: ideal}, x: delta, lines: score, xlabel: "Error Δ of the rivals' sd", ylabel: Share of samples that pick the truth}
reproduces:
  Choice:
    caption: How often the truth has the lowest mean score of the three
    figures: [choice]
    claims:
      - says: The SCRPS picks the truth more often than the CRPS.
        holds: value("SCRPS", "ideal") > value("CRPS", "ideal")
      - says: The LogS picks the truth more often than the CRPS.
        holds: value("LogS", "ideal") > value("CRPS", "ideal")
