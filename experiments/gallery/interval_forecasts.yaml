title: 95% intervals for a bilinear process, after Gneiting and Raftery (2007)
replications: 1000
n: 600
burn_in: 100
parameters:
  levels: [0.025, 0.975]
  centre: previous(outcome) / 2
  spread: abs(1 + previous(outcome) / 2)
  # The shortest intervals on average: where the density is above one height.
  half: spread * sqrt(2 * maximum(log(7.36 / spread), 0))
latent:
  e: Normal(0, 1)
outcome: previous(outcome) / 2 + previous(outcome) * e / 2 + e
forecasters:
  ideal: Normal(centre, spread)
  shortest: Quantiles(levels, [centre - half, centre + half])
scores:
  interval score: interval_score(0.95)
  coverage: interval_coverage(0.95)
  width: interval_width(0.95)
figures:
  scores: {x: forecaster, mark: bar, columns: score, share_y: none, ylabel: Mean}
reproduces:
  Intervals:
    caption: The true interval, and a shorter one of equal coverage
    figures: [scores]
    claims:
      - says: The true interval's score is about 4.77.
        holds: abs(value("interval score", "ideal") - 4.77) < 0.05
      - says: Both intervals cover 95%.
        holds: abs(value("coverage") - 0.95) < 0.003
      - says: The shortest interval is shorter than the true one, and scores worse.
        holds: value("width", "shortest") < value("width", "ideal") and value("interval score", "shortest") > value("interval score", "ideal")
