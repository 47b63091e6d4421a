# What the two case studies of section 4 share. Returns are in per cent.
seed: 1
parameters:
  window: 500
  thorough: false
  first_variance: '"backcast"'
  is_lower: side == "lower"
  region: where(is_lower, below(r), above(r))
data:
  time: date
  columns:
    log_return: 100 * log(adj_close / previous(adj_close))
outcome: log_return
forecasters:
  normal: rolling(GARCH("normal", thorough=thorough, start=first_variance), window)
  t: rolling(GARCH("t", thorough=thorough, start=first_variance), window)
  skew_t: rolling(GARCH("skew_t", thorough=thorough, start=first_variance), window)
scores:
  LogS: logs
  CRPS: crps
  CSL: csl(region)
  PWL: pwl(region)
  twCRPS: twcrps(region)
  wsCRPS: wscrps(region)
analysis:
  kind: comparisons
figures:
  statistics:
    title: Diebold–Mariano tests on the returns below and above a threshold
    where: {statistic: dm_statistic}
    x: r
    lines: score
    rows: side
    columns: [forecaster, versus]
    share_y: all
    xlabel: Threshold r (per cent)
    ylabel: Test statistic (above 0 favours the second)
    horizontal: {Two-sided 5% limit: [-1.96, 1.96]}
