defaults:
  - /taillardat_review/_gamma_exponential
  - _self_
title: Mean scores in the Gamma-Exponential model
replications: 400
n: 10000
seconds: 2
analysis:
  kind: mean_scores

figures:
  mean_scores:
    title: Mean CRPS in the Gamma–Exponential model
    where: {statistic: mean, score: CRPS}
    mark: bar
    x: forecaster
    ylabel: Mean CRPS

reproduces:
  Table 4.1:
    caption: The Gamma-Exponential model, with the mean scores of its forecasters
    note: The thesis defines the model here, and prints no scores.
    figures: [mean_scores]
    table:
      columns: [CRPS]
    claims:
      - says: The perfect forecaster has the lowest mean CRPS.
        holds: value("CRPS", "perfect") < value("CRPS", ["unfocused", "extremist", "climatological"])
