defaults:
  - /lerch2012/_simulation
  - _self_
title: The autocorrelation of the weighted scores
replications: 30
seconds: 1
notes:
  - The threshold, which Lerch (2012) does not give, is the 90th percentile.
parameters:
  percentile: 90
scores:
  twCRPS: twcrps(above(r))
  CL: cl(above(r))
  CSL: csl(above(r))
analysis:
  kind: autocorrelation
  of: scores
  forecasters: [ideal]
  lags: 40

figures:
  figure_3_15:
    title: Autocorrelation of the ideal forecaster's scores
    mark: stem
    where: {statistic: autocorrelation, position: {from: 1}}
    columns: score
    xlabel: Lag
    ylabel: Mean autocorrelation
    horizontal: {95% limits for the mean of 30 samples of independent cases: [-0.0036, 0.0036]}

reproduces:
  Figure 3.15:
    caption: Autocorrelation of the ideal forecaster's scores
    figures: [figure_3_15]
    claims:
      - says: The scores are not autocorrelated.
        holds: abs(value(position=above(1))) < 1.96 / sqrt(10000)
