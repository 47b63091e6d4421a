defaults:
  - /holzmann2017/_garch
  - _self_
title: GARCH forecasts of Deutsche Bank returns, 2009 to 2016
seconds: 30
notes:
  - "Data: daily prices of Deutsche Bank shares (DBK.DE) from Yahoo Finance (finance.yahoo.com)."
parameters:
  thorough: true  # Some windows have several maxima.
  first_variance: '"mean_square"'  # As in rugarch.
data:
  file: deutsche_bank_xetra_daily.csv
  published: >-
    The daily prices of DBK.DE are published at https://finance.yahoo.com. The file needs the
    columns date, adj_close and volume.
  covers: ["2009-01-02", "2016-12-30"]
  keep: during("2009-01-01", "2016-12-31") and volume != 0
sweep:
  side: [lower, upper]
  r: [-3, -1, 0, 1, 3]
also:
  - kind: whole_series
    means:
      Proportion: where(is_lower, outcome <= r, outcome >= r)
  - kind: whole_series
    where: decimal_year() < 2011
    against: decimal_year()
    values: {log return: outcome}
  - kind: residuals
  - kind: calibration
    bins: 20
    tests: [ad]
  - kind: fit_diagnostics

figures:
  figure_1:
    title: Log returns of Deutsche Bank shares, 2009 and 2010
    where: {statistic: log return}
    mark: stem
    colour: black
    xlabel: Year
    ylabel: Log return (per cent)
    horizontal: {A return of −3%: -3}
  figure_6:
    title: Density of the GARCH residuals over the whole series, and the fitted innovations
    panels:
      Left tail: {position: {from: -5, to: -2}}
      Centre: {position: {from: -2, to: 2}}
      Right tail: {position: {from: 2, to: 5}}
    share_y: none
    xlabel: Standardised residual
    ylabel: Density
    layers:
      - where: {statistic: residual density, forecaster: normal}
        label: Residuals of the normal model
      - where: {statistic: innovation density}
        lines: forecaster
  figure_7:
    title: PIT histograms of the rolling forecasts
    where: {statistic: pit, side: lower, r: 0}
    mark: bar
    panels: forecaster
    xlabel: PIT
    ylabel: Density
    horizontal: {Uniform: 1}

reproduces:
  Figure 1:
    caption: Log returns of Deutsche Bank shares
    figures: [figure_1]
    claims:
      - says: About 10% of the returns of 2009 to 2016 are below -3%.
        binding: false
        holds: 0.09 < value("Proportion", side="lower", r=-3) < 0.11
  Figure 6:
    caption: Densities of the residuals, and the fitted shapes that the text gives
    figures: [figure_6]
    table:
      where: {side: lower, r: 0, forecaster: [t, skew_t], statistic: fitted}
      columns:
        Degrees of freedom: {score: df}
        Skewness: {score: skew}
      tolerance: {relative: 0.05}
      recorded: {within: 3, rms: 0.107}
      printed:
        t: 8.4 -
        skew_t: 8.5 0.94
    claims:
      - says: The normal density is not sufficiently peaked in the centre.
        binding: false
        holds: >-
          value(forecaster="normal", statistic="peak innovation density")
          < value(forecaster="normal", statistic="peak residual density")
  Figure 7:
    caption: PIT histograms, with Anderson-Darling tests of uniformity that the paper does not have
    figures: [figure_7]
    table:
      where: {side: lower, r: 0, statistic: ad_p_value}
      columns: {p-value: {}}
    claims:
      - says: >-
          The histograms show all three models to be somewhat misspecified (each has a bar over two standard
          errors from 1, which is weak evidence among 20 bars).
        binding: false
        holds: >-
          any(abs(value(forecaster="normal", statistic="pit") - 1) > 2 * mcse(forecaster="normal", statistic="pit"))
          and any(abs(value(forecaster="t", statistic="pit") - 1) > 2 * mcse(forecaster="t", statistic="pit"))
          and any(abs(value(forecaster="skew_t", statistic="pit") - 1) > 2 * mcse(forecaster="skew_t", statistic="pit"))
  Table 3:
    caption: Diebold-Mariano statistics for Deutsche Bank; a positive one favours the second method
    figures: [statistics]
    note: >-
      The proportion is over the whole series. The variance recursion starts at the window's mean squared
      residual, as in rugarch, which the paper used. With arch's backcast the rms error is 0.39, and
      a third of the statistics differ.
    cause: The likelihood has several maxima in a few per cent of the windows. Our conjecture is that rugarch found others.
    table:
      where: {statistic: [dm_statistic, series mean]}
      rows: [forecaster, versus, score]
      columns:
        x ≤ -3: {side: lower, r: -3}
        x ≤ -1: {side: lower, r: -1}
        x ≤ 0: {side: lower, r: 0}
        x ≥ 0: {side: upper, r: 0}
        x ≥ 1: {side: upper, r: 1}
        x ≥ 3: {side: upper, r: 3}
      tolerance: {absolute: 0.4}
      recorded: {within: 112, rms: 0.123}
      tolerances:
        Proportion: {absolute: 0.005}
      printed:
        Proportion: 0.096 0.30 0.50 0.50 0.32 0.092
        normal against t, LogS: 2.43 2.43 2.43 2.43 2.43 2.43
        normal against t, CRPS: 1.51 1.51 1.51 1.51 1.51 1.51
        normal against t, CSL: 1.89 1.71 1.96 1.63 1.73 0.95
        normal against t, PWL: 1.85 1.69 1.99 1.66 1.78 0.94
        normal against t, twCRPS: 1.34 0.89 0.65 1.08 1.21 0.83
        normal against t, wsCRPS: 1.91 0.38 0.51 1.32 1.89 0.70
        normal against skew_t, LogS: 2.18 2.18 2.18 2.18 2.18 2.18
        normal against skew_t, CRPS: 1.22 1.22 1.22 1.22 1.22 1.22
        normal against skew_t, CSL: 2.01 1.97 2.06 0.74 1.12 0.23
        normal against skew_t, PWL: 1.96 1.94 2.13 0.83 1.18 0.24
        normal against skew_t, twCRPS: 1.55 1.25 0.84 0.48 0.66 0.25
        normal against skew_t, wsCRPS: 1.67 1.26 0.63 0.44 0.80 -0.25
        t against skew_t, LogS: -0.61 -0.61 -0.61 -0.61 -0.61 -0.61
        t against skew_t, CRPS: -0.70 -0.70 -0.70 -0.70 -0.70 -0.70
        t against skew_t, CSL: 1.65 2.30 1.31 -2.10 -1.49 -1.76
        t against skew_t, PWL: 1.66 2.20 1.60 -2.03 -1.46 -1.72
        t against skew_t, twCRPS: 0.25 1.22 1.11 -1.88 -1.49 -1.11
        t against skew_t, wsCRPS: 0.53 1.45 0.07 -1.79 -0.96 -0.91
    claims:
      - says: The t and the skew-t model are generally superior to the normal one (in nine cells of ten).
        binding: false
        holds: >-
          mean(value(forecaster="normal", statistic="dm_statistic", side="lower", r=below(0)) > 0) >= 0.9
          and mean(value(forecaster="normal", statistic="dm_statistic", side="upper", r=above(0)) > 0) >= 0.9
      - says: The t and the skew-t model beat the normal one less clearly for gains than for losses.
        binding: false
        holds: >-
          mean(value(forecaster="normal", statistic="dm_statistic", side="lower", r=below(0)))
          > mean(value(forecaster="normal", statistic="dm_statistic", side="upper", r=above(0)))
      - says: There is no significant overall difference between the t and the skew-t model.
        binding: false
        holds: abs(value(["LogS", "CRPS"], "t", "skew_t", statistic="dm_statistic")) < 1.96
      - says: The skew-t model is better than the t model for losses.
        binding: false
        holds: value(["CSL", "PWL", "twCRPS", "wsCRPS"], "t", "skew_t", statistic="dm_statistic", side="lower", r=below(0)) > 0
      - says: For losses, the skew-t model is significantly better than the t model at some threshold and score.
        binding: false
        holds: max(value(["CSL", "PWL", "twCRPS", "wsCRPS"], "t", "skew_t", statistic="dm_statistic", side="lower", r=below(0))) > 1.96
      - says: The t model is superior to the skew-t model for gains.
        binding: false
        holds: value(["CSL", "PWL", "twCRPS", "wsCRPS"], "t", "skew_t", statistic="dm_statistic", side="upper", r=above(0)) < 0
