# What the tests of section 3.3.3 share.
defaults:
  - /lerch2012/_simulation
  - _self_
notes:
  - A negative statistic favours the ideal forecaster.
scores:
  twCRPS: twcrps(weight)
  CL: cl(weight)
  CSL: csl(weight)
parameters:
  weight: above(r)
sweep:
  percentile: [5, 20, 35, 50, 60, 70, 80, 85, 90, 95, 97, 99]
  variance: [truncated, bartlett]
analysis:
  kind: comparisons
  pairs: [[ideal, unfocused], [ideal, biased]]
  variance: variance
  centred: false
