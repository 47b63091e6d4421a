defaults:
  - /process: pareto
  - /forecasters: pareto
  - _self_
title: Three models in which the perfect forecaster is heavy-tailed too
seed: 1
replications: 20
n: 10000
notes:
  - A mixture over 100 tail indices stands in for the climatological forecaster.
seconds: 4
sweep:
  information: ["Uniform(0, 1)", "Beta(5, 1)", "Beta(1, 5)"]
scores:
  CRPS: crps
analysis:
  kind: statistics
  positions: linspace(0.0025, 0.2475, 50)
  values:
    mean: sample_mean(score)
    loss: mean - of(mean, "perfect")
    tail index: sample_mean(delta / 4)
    density: 4 * pdf(information, 4 * position)

figures:
  figure_5_1:
    title: The density of the perfect forecaster's tail index
    notes:
      - The curves are exact, and do not depend on that simulation. The tail index is Δ/4, where Δ has the distribution in the legend.
    where: {statistic: density}
    x: position
    lines:
      Uniform(0, 1): {information: "Uniform(0, 1)"}
      Beta(5, 1): {information: "Beta(5, 1)"}
      Beta(1, 5): {information: "Beta(1, 5)"}
    xlabel: Tail index
    ylabel: Density

reproduces:
  Table 5.1:
    caption: The Uniform-Pareto model, with the mean scores of its forecasters
    note: The thesis defines the model here, and prints no scores.
    table:
      where: {information: "Uniform(0, 1)", score: CRPS}
      columns: {CRPS: {statistic: mean}, Less the perfect forecaster's: {statistic: loss}}
  Table 5.2:
    caption: The B(5, 1)-Pareto model, with the mean scores of its forecasters
    note: The thesis defines the model here, and prints no scores.
    table:
      where: {information: "Beta(5, 1)", score: CRPS}
      columns: {CRPS: {statistic: mean}, Less the perfect forecaster's: {statistic: loss}}
  Table 5.3:
    caption: The B(1, 5)-Pareto model, with the mean scores of its forecasters
    note: The thesis defines the model here, and prints no scores.
    table:
      where: {information: "Beta(1, 5)", score: CRPS}
      columns: {CRPS: {statistic: mean}, Less the perfect forecaster's: {statistic: loss}}
  Figure 5.1:
    caption: The three densities of the tail index
    figures: [figure_5_1]
    claims:
      - says: The tail index is mostly far from 1/4 under Beta(1, 5), near it under Beta(5, 1), and midway under the uniform.
        holds: >-
          value(statistic="tail index", information="Beta(1, 5)") < 1 / 16
          < value(statistic="tail index", information="Uniform(0, 1)") < 3 / 16
          < value(statistic="tail index", information="Beta(5, 1)")
