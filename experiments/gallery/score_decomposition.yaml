title: Miscalibration and discrimination, after Gneiting and Resin (2023)
replications: 4000
n: 400
latent:
  mu: Normal(0, 1)
  shift: Choice([-0.75, 0.75])
outcome: Normal(mu, 1)
forecasters:
  perfect: mu
  unfocused: mu + shift
scores: {squared error: squared_error}
analysis: {kind: decomposition}
figures:
  reliability: {where: {statistic: reliability}, x: {statistic: forecast_value}, lines: forecaster, diagonal: Calibrated}
  parts: {mark: bar, x: forecaster, columns: {Miscalibration: {statistic: miscalibration}, Discrimination: {statistic: discrimination}}, share_y: none}
reproduces:
  Decomposition:
    caption: The squared error of the true mean, and of one that is off by 0.75 in either direction
    figures: [reliability, parts]
    claims:
      - says: The miscalibration is 0.0922 for the perfect forecaster, and 0.313 for the unfocused one.
        holds: abs(value(statistic="miscalibration") - [0.0922, 0.313]) < 3 * sqrt(mcse(statistic="miscalibration")**2 + [0.0003**2, 0.001**2])
      - says: The discrimination is 1.082 for the perfect forecaster, and 0.740 for the unfocused one.
        holds: abs(value(statistic="discrimination") - [1.082, 0.740]) < 3 * sqrt(mcse(statistic="discrimination")**2 + [0.003**2, 0.002**2])
      - says: The highest tenth of the unfocused forecasts is too high by more than 0.5.
        holds: value(forecaster="unfocused", statistic="forecast_value", position=[0.9, 0.95]) - value(forecaster="unfocused", statistic="reliability", position=[0.9, 0.95]) > 0.5
