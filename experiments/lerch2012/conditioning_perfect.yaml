title: Nor is the perfect forecast calibrated given an extreme outcome
seed: 1
replications: 1
n: 100000
seconds: 1
parameters:
  r: quantile(Normal(0, 2), 0.95)
latent:
  omega_1: Normal(0, 1)
  omega_2: Normal(0, sqrt(2))
outcome: Normal(omega_1 + omega_2, 1)
forecasters:
  Fp: Normal(omega_1 + omega_2, 1)
  Fp*: Truncated(Normal(omega_1 + omega_2, 1), r, inf)
analysis:
  kind: calibration
  given: {extreme: outcome > r}
  grid: linspace(-2, 8, 41)

notes:
  - Fp is the perfect forecast, and Fp* is Fp given an extreme outcome.

figures:
  figure_2_3:
    title: Calibration given an outcome above its 95th percentile
    layers:
      - {mark: bar, where: {statistic: pit}}
      - {where: {statistic: observed_cdf, forecaster: Fp}, label: observed}
      - {where: {statistic: forecast_cdf}, lines: forecaster}
    columns:
      PIT of Fp: {statistic: pit, forecaster: Fp}
      PIT of Fp*: {statistic: pit, forecaster: Fp*}
      Marginal cdf: {statistic: [forecast_cdf, observed_cdf]}
    share_y: none
    xlabel: PIT
    ylabel: Density
    horizontal: {Uniform: 1}
    axes:
      Marginal cdf: {xlabel: Outcome, ylabel: Probability, horizontal: {}}

reproduces:
  Figure 2.3:
    caption: The perfect forecast Fp, and Fp*, which is Fp given an extreme outcome
    figures: [figure_2_3]
    claims:
      - says: The PIT histogram of Fp is a triangle, and Fp is not marginally calibrated.
        holds: >-
          diff(value("extreme", "Fp", statistic="pit", position=[0.025, 0.325, 0.675, 0.975])) > 0
          and max(abs(value("extreme", "Fp", statistic="cdf_difference"))) > 0.1
      - says: Fp* is probabilistically and marginally calibrated.
        holds: >-
          abs(value("extreme", "Fp*", statistic="pit") - 1) < 4 * mcse("extreme", "Fp*", statistic="pit")
          and max(abs(value("extreme", "Fp*", statistic="cdf_difference"))) < 0.03
