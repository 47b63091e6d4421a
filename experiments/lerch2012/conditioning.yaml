title: An ideal forecast is not calibrated given an extreme outcome
seed: 1
replications: 1
n: 100000
seconds: 2
parameters:
  r: quantile(Normal(0, sqrt(3)), 0.95)
latent:
  omega_1: Normal(0, 1)
outcome: Normal(omega_1, sqrt(2))
forecasters:
  F1: Normal(omega_1, sqrt(2))
  F1*: Truncated(Normal(omega_1, sqrt(2)), r, inf)
analysis:
  kind: calibration
  given: {all: true, extreme: outcome > r}
  grid: linspace(-6, 8, 57)

notes:
  - F1 is the ideal forecast, and F1* is F1 given an extreme outcome.

figures:
  figure_2_1: &panels
    title: Calibration over all cases
    where: {score: all}
    layers:
      - {mark: bar, where: {statistic: pit}}
      - {where: {statistic: observed_cdf, forecaster: F1}, label: observed}
      - {where: {statistic: forecast_cdf}, lines: forecaster}
    columns:
      PIT of F1: {statistic: pit, forecaster: F1}
      PIT of F1*: {statistic: pit, forecaster: F1*}
      Marginal cdf: {statistic: [forecast_cdf, observed_cdf]}
    share_y: none
    xlabel: PIT
    ylabel: Density
    horizontal: {Uniform: 1}
    axes:
      Marginal cdf: {xlabel: Outcome, ylabel: Probability, horizontal: {}}
  figure_2_2:
    <<: *panels
    title: Calibration given an outcome above its 95th percentile
    where: {score: extreme}

reproduces:
  Figure 2.1:
    caption: The ideal forecast F1, and F1*, which is F1 given an extreme outcome, over all cases
    figures: [figure_2_1]
    note: The thesis calls the histogram of F1* a triangle. It is nearly one bar, as 95% of the outcomes have a PIT of 0.
    claims:
      - says: F1 is probabilistically and marginally calibrated.
        holds: >-
          abs(value("all", "F1", statistic="pit") - 1) < 4 * mcse("all", "F1", statistic="pit")
          and max(abs(value("all", "F1", statistic="cdf_difference"))) < 0.01
      - says: F1* is neither probabilistically nor marginally calibrated.
        holds: >-
          value("all", "F1*", statistic="pit", position=0.025) > 2
          and max(abs(value("all", "F1*", statistic="cdf_difference"))) > 0.5
  Figure 2.2:
    caption: F1 and F1*, given an extreme outcome
    figures: [figure_2_2]
    claims:
      - says: The PIT histogram of F1 is basically one bar, and F1 is not marginally calibrated.
        holds: >-
          value("extreme", "F1", statistic="pit", position=0.975) / 20 > 0.5
          and max(abs(value("extreme", "F1", statistic="cdf_difference"))) > 0.5
      - says: F1* is probabilistically and marginally calibrated.
        holds: >-
          abs(value("extreme", "F1*", statistic="pit") - 1) < 4 * mcse("extreme", "F1*", statistic="pit")
          and max(abs(value("extreme", "F1*", statistic="cdf_difference"))) < 0.03
