title: Exceedances observed and forecast, after Allen, Koh, Segers and Ziegel
replications: 100
n: 10000
sweep:
  p: [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 0.99]
parameters:
  climate: GPD(0, 1, 0.25)
  r: quantile(climate, p)
latent:
  rate: Gamma(4, 4)
outcome: Exponential(rate)
forecasters:
  ideal: Exponential(rate)
  climatological: climate
  extremist: Exponential(rate / 1.4)
analysis:
  kind: statistics
  values: {ratio: "sample_mean(outcome > r) / sample_mean(sf(forecast, r))"}
figures:
  ratio: {x: p, lines: forecaster, xlabel: Quantile level of the threshold, ylabel: Exceedances observed over forecast, horizontal: {Calibrated: 1}}
reproduces:
  Occurrence ratio:
    caption: In the Gamma–Exponential model
    figures: [ratio]
    claims:
      - says: The extremist's ratio is 0.419 at the 0.99 quantile.
        holds: abs(value(forecaster="extremist", p=0.99) - 0.419) < 4 * mcse(forecaster="extremist", p=0.99)
      - says: The ideal and the climatological forecaster have a ratio of 1.
        holds: abs(value(forecaster=["ideal", "climatological"]) - 1) < 4 * mcse(forecaster=["ideal", "climatological"])
