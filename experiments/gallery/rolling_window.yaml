title: An autoregression fitted to a rolling window, against the truth
replications: 1000
n: 200
burn_in: 400
sweep:
  window: [12, 25, 50, 100, 200]
outcome: Normal(0.7 * previous(outcome), 1)
forecasters:
  ideal: Normal(0.7 * previous(outcome), 1)
  fitted: rolling(AR(1), window)
scores: {LogS: logs, CRPS: crps}
analysis: {kind: mean_differences, baseline: ideal}
figures:
  lead: {where: {statistic: difference}, x: window, xscale: log, yscale: log, lines: score, xlabel: Window, ylabel: "Mean score, less the truth's"}
reproduces:
  The lead:
    caption: What estimating the model costs
    figures: [lead]
    claims:
      - says: The truth leads at every window.
        holds: value(statistic="difference") > 4 * mcse(statistic="difference")
      - says: The truth's lead shrinks as the window grows.
        holds: diff(value("LogS", statistic="difference")) < 0 and diff(value("CRPS", statistic="difference")) < 0
