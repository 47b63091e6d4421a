title: Forecasts of overdispersed counts, after Czado, Gneiting and Held (2009)
replications: 500
n: 200
outcome: NegativeBinomial(5, 2)
forecasters:
  Poisson: Poisson(5)
  size 2: NegativeBinomial(5, 2)
  size 1: NegativeBinomial(5, 1)
scores: {CRPS: crps, LogS: logs}
analysis: {kind: mean_scores}
also:
  - {kind: calibration, bins: 10}
figures:
  pit: {where: {statistic: pit}, mark: bar, columns: forecaster, xlabel: Randomised PIT, ylabel: Density, horizontal: {Calibrated: 1}}
reproduces:
  Counts:
    caption: Too little spread, the truth, and too much
    figures: [pit]
    claims:
      - says: The mean CRPS is 2.374 for the Poisson, 2.208 for size 2 and 2.255 for size 1.
        holds: abs(value("CRPS") - [2.374, 2.208, 2.255]) < 4 * mcse("CRPS") + 0.0005
      - says: The Poisson forecast's PIT histogram is U-shaped.
        holds: value(forecaster="Poisson", statistic="pit", position=[0.05, 0.95]) > 1.5
      - says: The true forecast's PIT histogram is flat.
        holds: abs(value(forecaster="size 2", statistic="pit") - 1) < 0.04
      - says: The PIT histogram of the forecast with size 1 is humped.
        holds: value(forecaster="size 1", statistic="pit", position=[0.05, 0.95]) < 0.8
