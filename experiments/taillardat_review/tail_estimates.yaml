defaults:
  - /taillardat_review/_climate_scores
  - _self_
title: Generalised Pareto fits to the outcomes and to the scores
replications: 150
full: {replications: 1000}
notes:
  - The original study does not state what it subtracts from the scores before the fit. We subtract their minimum, which fits its text best of three choices.
seconds: 10
analysis:
  define:
    fit_perfect: fit_tail(of(CRPS, "perfect"), u, given=outcome, centring="minimum")
  values:
    shape_y: tail_shape(fit_y)
    shape_int: tail_shape(fit_int)
    shape_obs: tail_shape(fit_obs)
    shape_train: tail_shape(fit_train)
    shape_perfect: tail_shape(fit_perfect)
    scale_y: tail_scale(fit_y)
    scale_int: tail_scale(fit_int)
    scale_obs: tail_scale(fit_obs)
    scale_train: tail_scale(fit_train)
    scale_perfect: tail_scale(fit_perfect)
    distance: abs(shape_int - shape_y)
    excess: shape_train - shape_y
    negative: shape_y < 0
  sd: [shape_y, shape_int, shape_train, excess]
  histograms:
    shape_y: &shapes linspace(-1, 1.2, 56)
    shape_int: *shapes
    shape_obs: *shapes
    shape_train: *shapes
    shape_perfect: *shapes
    scale_y: &scales linspace(0, 5, 101)
    scale_int: *scales
    scale_obs: *scales
    scale_train: *scales
    scale_perfect: *scales
    distance: linspace(0, 0.4, 21)
  keep: {shape_y: 1000, shape_train: 1000}

figures:
  figure_4_1:
    title: Distributions of the generalised Pareto parameters fitted above the 0.75-quantile
    where: {q: 0.75, n: 10000}
    x: position
    columns:
      Shape γ: {statistic: [shape_y histogram, shape_int histogram, shape_obs histogram, shape_train histogram, shape_perfect histogram], position: {from: 0.1, to: 0.6}}
      Scale σ: {statistic: [scale_y histogram, scale_int histogram, scale_obs histogram, scale_train histogram, scale_perfect histogram], position: {from: 0.5, to: 1.7}}
    lines:
      Observations: {statistic: [shape_y histogram, scale_y histogram]}
      Climatological CRPS, exact: {statistic: [shape_int histogram, scale_int histogram]}
      Climatological CRPS, from the observations: {statistic: [shape_obs histogram, scale_obs histogram]}
      Climatological CRPS, from a training sample: {statistic: [shape_train histogram, scale_train histogram]}
      CRPS of the perfect forecaster: {statistic: [shape_perfect histogram, scale_perfect histogram]}
    share_y: none
    xlabel: Estimate
    ylabel: Density
    more_notes:
      - The curves join the heights of histograms. The three climatological ones lie close together.
      - The shapes of the observations and of the perfect forecaster's CRPS nearly agree.
  figures_c_1_to_c_3:
    title: Distributions of the generalised Pareto shape fitted above the q-quantile
    more_notes:
      - >-
        The curves join the heights of histograms. The climatological CRPS is the exact one; estimating it
        from a sample changes little.
    where: {position: {from: -0.6, to: 0.9}}
    x: position
    rows: n
    columns: q
    lines:
      Observations: {statistic: shape_y histogram}
      Climatological CRPS: {statistic: shape_int histogram}
      Perfect forecaster's CRPS: {statistic: shape_perfect histogram}
    vertical: {True shape: 0.25}
    xlabel: Shape γ
    ylabel: Density
  figures_c_4_to_c_6:
    title: Absolute difference between the generalised Pareto shapes fitted to the observations and to the exact climatological CRPS, above the q-quantile
    where: {statistic: distance histogram}
    mark: bar
    x: position
    rows: n
    columns: q
    xlabel: Absolute difference
    ylabel: Density
  figure_4_2:
    title: Generalised Pareto shapes fitted to the observations and to the climatological CRPS from a training sample, above the q-quantile
    where: {statistic: shape_train draws, n: 10000}
    x: {statistic: shape_y draws}
    mark: dot
    columns: q
    diagonal: Equal shapes
    xlim: [0.05, 0.45]
    xlabel: Shape of the observations
    ylabel: Shape of the CRPS

reproduces:
  Figure 4.1:
    caption: Estimates of shape and scale above the 0.75-quantile
    figures: [figure_4_1]
    claims:
      - says: The three climatological CRPS estimates lie close together, and far from that of the observations.
        holds: >-
          10 * abs(value(statistic="shape_obs", q=0.75) - value(statistic="shape_int", q=0.75)) < value(statistic="distance", q=0.75)
          and 10 * abs(value(statistic="shape_train", q=0.75) - value(statistic="shape_int", q=0.75)) < value(statistic="distance", q=0.75)
          and value(statistic="distance", q=0.75, n=10000) > 4 * value(statistic="shape_y sd", q=0.75, n=10000)
  Figure 4.2:
    caption: The shape of the scores against that of the observations
    figures: [figure_4_2]
    claims:
      - says: The shapes of the scores and of the observations lie on a nearly straight line (their correlation is above 0.9).
        holds: >-
          (value(statistic="shape_y sd", n=10000)**2 + value(statistic="shape_train sd", n=10000)**2 - value(statistic="excess sd", n=10000)**2)
          / (2 * value(statistic="shape_y sd", n=10000) * value(statistic="shape_train sd", n=10000)) > 0.9
      - says: The scores overstate the shape, and less so as u rises.
        holds: all(value(statistic="excess", n=10000) > 0) and diff(value(statistic="excess", n=10000)) < 0
  Figure C.1:
    caption: Shape estimates above the 0.75-quantile
    beside: true
    figures: [figures_c_1_to_c_3]
    claims:
      - says: The perfect forecaster's shape is further from the climatological one above the 0.75-quantile than at higher u.
        holds: >-
          abs(value(statistic="shape_perfect", q=0.75, n=10000) - value(statistic="shape_int", q=0.75, n=10000))
          > abs(value(statistic="shape_perfect", q=[0.9, 0.95], n=10000) - value(statistic="shape_int", q=[0.9, 0.95], n=10000))
        explained: Under the direct reading the distance grows with u. The thesis does not state its centring.
  Figure C.2:
    caption: Shape estimates above the 0.90-quantile
    figures: [figures_c_1_to_c_3]
    claims:
      - says: The estimates from the three climatological CRPS stay close together.
        holds: >-
          abs(value(statistic="shape_obs") - value(statistic="shape_int")) < value(statistic="shape_int sd") / 2
          and abs(value(statistic="shape_train") - value(statistic="shape_int")) < value(statistic="shape_int sd") / 2
  Figure C.3:
    caption: Shape estimates above the 0.95-quantile
    figures: [figures_c_1_to_c_3]
    claims:
      - says: The range of the shape estimates widens as u rises.
        holds: diff(value(statistic="shape_y sd", n=1000)) > 0 and diff(value(statistic="shape_y sd", n=10000)) > 0
      - says: With 1,000 cases some shape estimates are negative.
        holds: value(statistic="negative", q=0.95, n=1000) > 0
  Figure C.4:
    caption: Differences in shape above the 0.75-quantile
    figures: [figures_c_4_to_c_6]
    claims:
      - says: The shapes of the scores and of the observations differ most above the 0.75-quantile.
        holds: >-
          all(value(statistic="distance", q=0.75, n=1000) > value(statistic="distance", q=[0.9, 0.95], n=1000))
          and all(value(statistic="distance", q=0.75, n=10000) > value(statistic="distance", q=[0.9, 0.95], n=10000))
  Figure C.5:
    caption: Differences in shape above the 0.90-quantile
    figures: [figures_c_4_to_c_6]
    claims:
      - says: The difference between the shapes of the scores and of the observations falls as u rises.
        holds: diff(value(statistic="distance", n=1000)) < 0 and diff(value(statistic="distance", n=10000)) < 0
  Figure C.6:
    caption: Differences in shape above the 0.95-quantile
    figures: [figures_c_4_to_c_6]
    note: This figure of 85% helped to choose the centring, so it is no independent check.
    claims:
      - says: From the 0.75- to the 0.95-quantile the difference in shape falls by about 85%.
        holds: 0.8 < 1 - value(statistic="distance", q=0.95, n=10000) / value(statistic="distance", q=0.75, n=10000) < 0.9
  Figure C.7:
    caption: Figure 4.2 at full size
    figures: [figure_4_2]
