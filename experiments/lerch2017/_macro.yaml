# What the real-time study of section 4 and its stand-in share. Each defines the columns growth,
# price_change, unemployment and bill.
seed: 1
parameters:
  draws: 400
  burn: 100
  is_gdp: variable == "GDP growth"
  lags: where(is_gdp, 2, 4)
  series: '["growth", "price_change", "unemployment", "bill"]'
  region: where(is_gdp, below(0.1), above(0.98))
  smooth_region: where(is_gdp, normal_below(0.1, 1), normal_above(0.98, 1))
full:
  parameters: {draws: 5000, burn: 500}
names: {draws: posterior draws, burn: draws of burn-in}
sweep:
  variable: [GDP growth, inflation]
  horizon: [1, 4]
data:
  time: quarter
  columns:
    is_extreme: where(is_gdp, growth <= 0.1, price_change >= 0.98)
  # A forecast counts if both its origin and its target are in the period.
  evaluate: 1985 + (horizon - 1) / 4 <= decimal_year() < 2011.5
outcome: where(is_gdp, growth, price_change)
forecasters:
  AR: expanding(AR(lags, draws=draws), horizon=horizon)
  AR-TVP-SV: expanding(AR_TVP_SV(lags, draws=draws, burn=burn), horizon=horizon)
  VAR: >-
    expanding(VAR(4, predictors=series, draws=draws), horizon=horizon,
    growth=growth, price_change=price_change, unemployment=unemployment, bill=bill)
  VAR-TVP-SV: >-
    expanding(VAR_TVP_SV(2, predictors=series, draws=draws, burn=burn), horizon=horizon,
    growth=growth, price_change=price_change, unemployment=unemployment, bill=bill)
scores:
  CRPS: crps
  LogS_normal: logs_quadratic
  LogS: logs
  rCRPS: restricted(crps, region)
  rLogS_normal: restricted(logs_quadratic, region)
  rLogS: restricted(logs, region)
  twCRPS: twcrps(region)
  twCRPS_gaussian: twcrps(smooth_region)
  Width90: interval_width(0.9)
analysis:
  kind: mean_scores
also:
  - kind: comparisons
    pairs: [[AR, AR-TVP-SV]]
    scores: [CRPS, LogS_normal, twCRPS]
    horizon: horizon
  - kind: fit_diagnostics
  - kind: whole_series
    where: 1985 <= decimal_year() < 2011.5
    against: decimal_year()
    values: {observed: outcome}
    means: {Extreme share: is_extreme}
  - kind: whole_series
    where: 1985 <= decimal_year() < 2011.5 and is_extreme
    against: decimal_year()
    values: {extreme: outcome}
  - kind: cases
    values:
      year: decimal_year()
      observation: outcome
      5%: quantile(forecast, 0.05)
      25%: quantile(forecast, 0.25)
      50%: quantile(forecast, 0.5)
      75%: quantile(forecast, 0.75)
      95%: quantile(forecast, 0.95)

figures:
  figure_8:
    title: US GDP growth and inflation, with the extreme quarters
    where: {horizon: 1}
    columns: variable
    share_y: none
    xlabel: Year
    ylabel: Per cent a quarter
    more_notes: ["Extreme is growth of at most 0.1%, and inflation of at least 0.98%."]
    layers:
      - {where: {statistic: observed}, colour: black, label: Observation}
      - {where: {statistic: extreme}, mark: point, colour: vermilion, label: Extreme}
  figure_9:
    title: Forecasts of US GDP growth, one quarter ahead
    where: {variable: GDP growth, horizon: 1}
    x: {statistic: year}
    panels:
      AR: {forecaster: AR}
      AR-TVP-SV: {forecaster: AR-TVP-SV}
      VAR: {forecaster: VAR}
      VAR-TVP-SV: {forecaster: VAR-TVP-SV}
    wrap: 2
    share_y: all
    xlabel: Year
    ylabel: Per cent a quarter
    layers:
      - {where: {statistic: 50%}, colour: black, label: Median}
      - {where: {statistic: observation}, across: [forecaster], colour: vermilion, label: Observation}
      - {where: {statistic: 95%}, low: {statistic: 5%}, mark: band, colour: grey, label: 90% interval}
      - {where: {statistic: 75%}, low: {statistic: 25%}, mark: band, colour: black, label: 50% interval}

reproduces:
  Table 5:
    table:
      where: {statistic: mean}
      rows: [variable, forecaster]
      columns:
        CRPS, k = 1: {score: CRPS, horizon: 1}
        CRPS, k = 4: {score: CRPS, horizon: 4}
        LogS, k = 1: {score: LogS_normal, horizon: 1}
        LogS, k = 4: {score: LogS_normal, horizon: 4}
        Exact LogS, k = 1: {score: LogS, horizon: 1}
        Exact LogS, k = 4: {score: LogS, horizon: 4}
  Table 6:
    table:
      where: {statistic: mean}
      rows: [variable, forecaster]
      columns:
        rCRPS, k = 1: {score: rCRPS, horizon: 1}
        rCRPS, k = 4: {score: rCRPS, horizon: 4}
        rLogS, k = 1: {score: rLogS_normal, horizon: 1}
        rLogS, k = 4: {score: rLogS_normal, horizon: 4}
        Exact rLogS, k = 1: {score: rLogS, horizon: 1}
        Exact rLogS, k = 4: {score: rLogS, horizon: 4}
  Table 7:
    table:
      where: {statistic: mean}
      rows: [variable, forecaster]
      columns:
        Indicator, k = 1: {score: twCRPS, horizon: 1}
        Indicator, k = 4: {score: twCRPS, horizon: 4}
        Gaussian, k = 1: {score: twCRPS_gaussian, horizon: 1}
        Gaussian, k = 4: {score: twCRPS_gaussian, horizon: 4}
  Figure 9:
    table:
      where: {horizon: 1, statistic: [lowest, median, highest, cases with a failed fit]}
      rows: [variable, forecaster]
      columns:
        Lowest ESS: {statistic: lowest, score: ess}
        Median ESS: {statistic: median, score: ess}
        Highest R-hat: {statistic: highest, score: rhat}
        Lowest ESS of a parameter: {statistic: lowest, score: ess_parameters}
        Highest R-hat of a parameter: {statistic: highest, score: rhat_parameters}
        Median explosive share: {statistic: median, score: explosive_share}
        Failed fits: {statistic: cases with a failed fit}
