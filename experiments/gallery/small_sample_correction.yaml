title: The small-sample correction, after Harvey, Leybourne and Newbold (1997)
replications: 10000
sweep:
  n: [8, 16, 32, 64, 128]
  h: [1, 2, 4]
  correction: [none, harvey]
  negative_variance: [absolute, no_test]
latent:
  u: Normal(0, 1)
  v: Normal(0, 1)
outcome: 0                    # so that a point forecast is its own error
forecasters: {first: u, second: v}
scores: {squared error: squared_error}
analysis:
  {kind: rejection_rates, level: 0.1, both_directions: true,
   horizon: h, correction: correction, negative_variance: negative_variance}
names:
  correction = none: No correction
  correction = harvey: Corrected
  negative_variance = absolute: Absolute value of the variance
  negative_variance = no_test: No test if the variance is negative
figures:
  size: {where: {statistic: rejected}, x: n, xscale: log, lines: h, columns: correction, rows: negative_variance, ylim: [0, null], share_y: all}
reproduces:
  Size:
    caption: Independent errors, h − 1 lags, two-sided at 10%
    figures: [size]
    claims:
      - says: At n = 8 and h = 4, with absolute variances, the size is 43%, and 16% corrected.
        holds: abs(value(statistic="rejected", n=8, h=4, negative_variance="absolute") - [0.43, 0.16]) < 0.025
      - says: If a negative variance means no test, the size at n = 8 and h = 4 is 28%, and 9% corrected.
        holds: abs(value(statistic="rejected", n=8, h=4, negative_variance="no_test") - [0.28, 0.09]) < 0.025
