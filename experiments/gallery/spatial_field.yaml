title: A normal field on a grid, after Pic et al. (2025)
replications: 100
n: 50
parameters:
  correlation: exp(-distances(grid(20, 20)) / 3)
outcome: MultivariateNormal(0, correlation)
forecasters:
  ideal: MultivariateNormal(0, correlation)
  biased: MultivariateNormal(0.255, correlation)
scores:
  site CRPS: marginal(crps)
  CRPS of the mean: crps(component_mean(forecast), component_mean(outcome))
analysis:
  kind: statistics
  values: {average: sample_mean(score)}
  keep: {average: 100}
figures:
  boxes: {where: {statistic: average draws}, mark: box, x: forecaster, columns: score, share_y: none, ylabel: Mean score of 50 fields}
reproduces:
  Field:
    caption: 400 sites, whose correlation falls with their distance
    figures: [boxes]
    claims:
      - says: The CRPS averaged over the sites is 0.5642, and 0.5825 with a bias of 0.255.
        holds: abs(value("site CRPS", statistic="average") - [0.5642, 0.5825]) < 4 * mcse("site CRPS", statistic="average")
      - says: The bias shows more in the CRPS of the field's mean.
        holds: value("CRPS of the mean", "biased", statistic="average") > 1.3 * value("CRPS of the mean", "ideal", statistic="average")
