title: The quadratic approximations of CL and CSL are improper
notes:
  - Computed by integration. The truth is uniform with mean 0 and variance 1, and the weight is 1 above 1.
seed: 1
seconds: 2
replications: 1
n: 1
sweep:
  sigma: [0.252, 0.589, 1]
  mu: [-0.4, -0.2, 0, 0.2, 0.3, 0.4, 0.54, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.314, 1.4, 1.5, 1.6, 1.8, 2]
outcome: Uniform(-sqrt(3), sqrt(3))
forecasters:
  forecast: Normal(mu, sigma)
scores:
  CL_quadratic: cl_quadratic(above(1))
  CSL_quadratic: csl_quadratic(above(1))
analysis:
  kind: expected_scores

figures:
  appendix_a:
    title: Expected score of a forecast with mean μ and standard deviation σ, less the truth's
    where: {statistic: excess}
    x: mu
    lines: sigma
    columns: score
    share_y: none
    xlabel: Mean μ
    ylabel: Excess over the truth's score
    horizontal: {A proper score stays above this: 0}
    axes:
      CL_quadratic: {ylim: [-0.2, 0.4]}
      CSL_quadratic: {ylim: [-0.2, 0.6]}

reproduces:
  Appendix A:
    caption: Impropriety of the quadratic approximations
    figures: [appendix_a]
    claims:
      - says: The approximate CL prefers forecasts near μ = 1.314 and σ = 0.252 to the truth.
        holds: value("CL_quadratic", statistic="excess", mu=between(1.2, 1.4), sigma=0.252) < 0
      - says: The approximate CSL prefers forecasts near μ = 0.540 and σ = 0.589 to the truth.
        holds: value("CSL_quadratic", statistic="excess", mu=between(0.4, 0.7), sigma=0.589) < 0
