title: A normal fitted to m earlier cases, against the t predictive
replications: 10000
n: 20
sweep:
  m: [6, 10, 20, 40, 80]
per_replication:
  training: draws(Normal(0, 1), m)
parameters:
  centre: mean(Ensemble(training))
  spread: sd(Ensemble(training))      # divided by m
outcome: Normal(0, 1)
forecasters:
  ideal: Normal(0, 1)
  plug-in: Normal(centre, spread)
  t predictive: StudentT(m - 1, centre, spread * sqrt((m + 1) / (m - 1)))
scores: {LogS: logs}
figures:
  logs: {x: m, xscale: log, lines: forecaster, xlabel: Training cases m, ylabel: Mean LogS}
reproduces:
  Estimation error:
    caption: The mean LogS against the size of the training sample
    figures: [logs]
    claims:
      - says: The plug-in's expected LogS is ½[log 2π + ψ((m − 1)/2) + log(2/m) + (m + 1)/(m − 3)].
        holds: abs(value("LogS", "plug-in") - [1.8879, 1.5944, 1.4842, 1.4474, 1.4323]) < 4 * mcse("LogS", "plug-in")
      - says: The t predictive has a lower mean LogS than the plug-in.
        holds: value("LogS", "t predictive") < value("LogS", "plug-in")
