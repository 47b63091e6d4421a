title: The power of a test of calibration, after Arnold, Henzi and Ziegel (2023)
replications: 2000
n: 360
sweep:
  bias: linspace(-0.2, 0.2, 9)
  d: linspace(-0.4, 0.4, 9)
outcome: Normal(0, 1)
forecasters: {forecast: "Normal(bias, sqrt(1 + d))"}
analysis: {kind: calibration, histogram: false, tests: [ks]}
names: {bias: Bias, d: Error in the variance}
figures:
  map: {where: {statistic: ks_rejected}, mark: tile, x: bias, y: d, contours: [0.8]}
reproduces:
  Power:
    caption: The Kolmogorov–Smirnov test of the PIT values, at 5%
    figures: [map]
    claims:
      - says: With no bias the test rejects in 87%, 5% and 36% at a variance of 0.6, 1 and 1.4.
        holds: abs(value(statistic="ks_rejected", bias=0, d=[-0.4, 0, 0.4]) - [0.868, 0.045, 0.357]) < 0.04
      - says: At a bias of 0.2 the test rejects in 100%, 90% and 98% at a variance of 0.6, 1 and 1.4.
        holds: abs(value(statistic="ks_rejected", bias=0.2, d=[-0.4, 0, 0.4]) - [1, 0.904, 0.978]) < 0.025
