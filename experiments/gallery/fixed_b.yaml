title: Fixed-b critical values and size-adjusted power, after Coroneo and Iacone (2020)
replications: 20000
n: 80
burn_in: 50
common_draws: true
sweep:
  c: [0, 4]
  lags: [4, 12, 40]
latent:
  d: Normal(0.5 * previous(d), 1)
outcome: 0
forecasters: {first: 0, second: d + c / sqrt(n)}
scores: {loss: mean(forecast)}  # so that each forecast is its own score
analysis:
  kind: rejection_rates
  both_directions: true
  size_at: {c: 0}
  tests:
    normal: diebold_mariano(variance="bartlett", lags=lags)
    fixed-b: diebold_mariano(variance="bartlett", lags=lags, critical="fixed_b")
figures:
  size:
    x: lags
    xscale: log
    lines: test
    ylim: [0, null]
    xlabel: Lags
    share_y: none
    panels:
      Size: {statistic: rejected, c: 0}
      Power: {statistic: rejected, c: 4}
      Size-adjusted power: {statistic: size_adjusted_either, c: 4}
    axes: {Size: {horizontal: {Nominal level: 0.05}}}
reproduces:
  Size and power:
    caption: An AR(1) score difference, Bartlett's variance, two-sided at 5%
    figures: [size]
    claims:
      - says: With normal critical values, the size at 4, 12 and 40 lags is 13%, 13% and 23%.
        holds: abs(value(statistic="rejected", c=0, test="normal") - [0.131, 0.126, 0.232]) < 0.012
      - says: With fixed-b critical values, the size at 4, 12 and 40 lags is 11%, 7% and 6%.
        holds: abs(value(statistic="rejected", c=0, test="fixed-b") - [0.106, 0.067, 0.063]) < 0.012
      - says: More lags cost size-adjusted power, which is 48%, 44% and 37%.
        holds: abs(value(statistic="size_adjusted_either", c=4, test="normal") - [0.484, 0.439, 0.367]) < 0.025
