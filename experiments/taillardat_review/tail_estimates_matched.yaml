defaults:
  - /taillardat_review/_gamma_exponential
  - _self_
title: Generalised Pareto fits to the scores less the climatological score at the threshold
replications: 150
full: {replications: 1000}
n: 10000
notes:
  - This reading of the original study was found by looking for a match with its results. The climatological score at the threshold is subtracted from all scores, and negative values are dropped.
seconds: 3
sweep:
  q: [0.75, 0.9, 0.95]
analysis:
  kind: statistics
  forecasters: [perfect, climatological]
  define:
    u: sample_quantile(outcome, q)
  values:
    shape: tail_shape(fit_tail(CRPS - crps(GPD(0, 1, 0.25), u), u, given=outcome, centring="none"))
  histograms:
    shape: linspace(-0.4, 0.8, 31)

figures:
  figure_c_1:
    title: Distributions of the generalised Pareto shape fitted to the CRPS above the q-quantile of the observations
    where: {statistic: shape histogram}
    x: position
    columns: q
    lines: forecaster
    vertical: {True shape of the observations: 0.25}
    xlim: [-0.1, 0.6]
    more_notes: [The curves join the heights of histograms.]
    xlabel: Shape γ
    ylabel: Density

reproduces:
  Figure C.1:
    caption: Shape estimates above the 0.75-quantile
    figures: [figure_c_1]
    note: This reading was found by looking for a match, and has the centring of Tables 4.3 and C.1.
    claims:
      - says: The perfect forecaster's shape is further from the climatological one above the 0.75-quantile than at higher u.
        holds: >-
          abs(value(forecaster="perfect", statistic="shape", q=0.75) - value(forecaster="climatological", statistic="shape", q=0.75))
          > abs(value(forecaster="perfect", statistic="shape", q=[0.9, 0.95]) - value(forecaster="climatological", statistic="shape", q=[0.9, 0.95]))
