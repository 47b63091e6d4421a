defaults:
  - /taillardat_review/_gamma_exponential
  - _self_
title: The shuffle index
replications: 250
n: 1000
full:
  replications: 1000
  parameters: {shuffles: 1000}
notes:
  - The original study does not state its sample size.
seconds: 5
parameters:
  shuffles: 100
analysis:
  kind: statistics
  forecasters: [perfect, unfocused, extremist]
  positions: range(1, 101)
  define:
    single: shuffle_index(crps, forecast, shuffles, each=true)
  values:
    index: sample_mean(single)
    # Shuffles are independent, so the mean of k has the sd of one, over sqrt(k).
    noise: sample_sd(single) / sqrt(position)
    difference: of(index, "perfect") - of(index, "unfocused")
    close: abs(difference) < 0.0033
    lead: of(index, "extremist") - maximum(of(index, "perfect"), of(index, "unfocused"))
    extremist highest: lead > 0
  sd: [noise, difference]
  histograms:
    index: linspace(0.1, 0.4, 31)
    difference: linspace(-0.03, 0.03, 41)
    lead: linspace(0, 0.08, 41)

figures:
  figure_4_4:
    title: Standard deviation of the shuffle index within one data set, by the number of shuffles
    where: {statistic: noise}
    x: position
    columns: forecaster
    vertical: {15 shuffles: 15}
    ylim: [0, null]
    xlabel: Shuffles
    ylabel: Standard deviation
  figure_c_10:
    title: The distribution of the shuffle index over the replications
    where: {statistic: index histogram}
    mark: bar
    x: position
    columns: forecaster
    xlabel: Shuffle index
    ylabel: Density
  figures_c_11_and_c_12:
    title: Differences between the forecasters' shuffle indices within each replication
    mark: bar
    x: position
    columns:
      Perfect minus unfocused: {statistic: difference histogram}
      Extremist minus the higher of perfect and unfocused: {statistic: lead histogram}
    xlabel: Difference in the index
    ylabel: Density

reproduces:
  Figure 4.4:
    caption: The perfect forecaster's standard deviation, by the number of shuffles
    note: The thesis draws a curve for each of 10 data sets. Ours is the mean curve.
    figures: [figure_4_4]
    claims:
      - says: The index's standard deviation is about 0.012 for one shuffle, and 0.0033 for 15 (taken as within 20%).
        holds: abs(value(forecaster="perfect", statistic="noise", position=[1, 15]) / [0.012, 0.0033] - 1) < 0.2
      - says: The index's standard deviation is similar between data sets (taken as varying by less than a third).
        holds: value(forecaster="perfect", statistic="noise sd") < value(forecaster="perfect", statistic="noise") / 3
  Figure C.8:
    caption: The unfocused forecaster's standard deviation, by the number of shuffles
    note: &no_claim The text makes no claim about this figure.
    figures: [figure_4_4]
  Figure C.9:
    caption: The extremist's standard deviation, by the number of shuffles
    note: *no_claim
    figures: [figure_4_4]
  Figure C.10:
    caption: The index of the three forecasters
    figures: [figure_c_10]
    table:
      columns: {Shuffle index: {statistic: index}}
      where: {statistic: index}
    claims:
      - says: The shuffle index ranks the extremist first, and the perfect and the unfocused forecaster about equal (taken as within 0.0033).
        holds: >-
          all(value(forecaster="extremist", statistic="index") > value(forecaster=["perfect", "unfocused"], statistic="index"))
          and abs(value(forecaster="perfect", statistic="index") - value(forecaster="unfocused", statistic="index")) < 0.0033
  Figure C.11:
    caption: The perfect less the unfocused forecaster
    figures: [figures_c_11_and_c_12]
    claims:
      - says: The indices of the perfect and the unfocused forecaster differ by less than 0.0033 in 571 of 1,000 data sets.
        holds: abs(value(statistic="close") - 0.571) < 4 * sqrt(mcse(statistic="close")**2 + 0.571 * 0.429 / 1000)
      - says: The difference between the perfect and the unfocused forecaster's index is centred near 0 (taken as within one standard deviation).
        holds: abs(value(statistic="difference")) < value(statistic="difference sd")
  Figure C.12:
    caption: The extremist's lead
    figures: [figures_c_11_and_c_12]
    claims:
      - says: The extremist has the highest index in every data set.
        holds: value(statistic="extremist highest") == 1
