title: The CRPS of counts on three scales, after Bosse et al. (2023)
replications: 1
n: 1
sweep:
  mu: linspace(6, 16, 21)
outcome: NegativeBinomial(10, 10)
forecasters:
  size 10: NegativeBinomial(mu, 10)
scores:
  natural: crps
  square root: crps(sqrt(forecast), sqrt(outcome))
  log: crps(log(forecast + 1), log(outcome + 1))
analysis: {kind: expected_scores}
figures:
  expected: {where: {statistic: expected}, x: mu, columns: score, share_y: none, xlabel: Mean of the forecast, ylabel: Expected CRPS}
reproduces:
  Scales:
    caption: Counts with mean 10 and size 10, and forecasts of other means
    figures: [expected]
    claims:
      - says: The ideal forecast's expected CRPS is 2.48356.
        holds: abs(value("natural", statistic="expected", mu=10) - 2.48356) < 5e-6
      - says: The ideal forecast's expected CRPS is 0.404506 for the square root, and 0.243789 for log(1 + x).
        holds: abs(value(["square root", "log"], statistic="expected", mu=10) - [0.404506, 0.243789]) < 5e-7
      - says: On no scale does a wrong mean do better.
        holds: value(statistic="excess") >= 0
