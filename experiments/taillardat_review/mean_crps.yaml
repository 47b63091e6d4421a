defaults:
  - /taillardat_review/_normal_normal
  - _self_
title: The mean CRPS and its spread, by sample size
replications: 100
seconds: 7
sweep:
  n: [1000, 10000, 100000]
scores:
  CRPS: crps
analysis:
  kind: statistics
  forecasters: [perfect, climatological, biased, sign_biased, overdispersed, unfocused, hamill_unfocused, hamill]
  values:
    mean: sample_mean(score)
  sd: [mean]

figures:
  table_3_3:
    title: The standard deviation of a sample's mean CRPS, by its size
    where: {statistic: mean sd, forecaster: [perfect, overdispersed, climatological, sign_biased]}
    x: n
    lines: forecaster
    xscale: log
    yscale: log
    ylabel: Standard deviation of the mean CRPS

reproduces:
  Table 3.3:
    caption: Mean and standard deviation of a sample's mean CRPS, by sample size
    figures: [table_3_3]
    table:
      where: {score: CRPS}
      columns:
        mean 1,000: {statistic: mean, n: 1000}
        sd 1,000: {statistic: mean sd, n: 1000}
        mean 10,000: {statistic: mean, n: 10000}
        sd 10,000: {statistic: mean sd, n: 10000}
        mean 100,000: {statistic: mean, n: 100000}
        sd 100,000: {statistic: mean sd, n: 100000}
      size: {replications: 100}
      printed:
        perfect: 0.566 0.0125 0.564 0.0041 0.564 0.0013
        climatological: 0.835 0.0189 0.835 0.0056 0.835 0.0019
        biased: 0.700 0.0164 0.700 0.0061 0.700 0.0018
        sign_biased: 1.395 0.0398 1.390 0.0120 1.390 0.0039
        overdispersed: 0.593 0.0096 0.592 0.0032 0.592 0.0010
        unfocused: 0.801 0.0187 0.797 0.0055 0.798 0.0019
        hamill_unfocused: 0.632 0.0148 0.632 0.0043 0.632 0.0015
        hamill: 0.615 0.0134 0.614 0.0040 0.614 0.0014
      differences:
        - row: climatological
          kind: misprint
          right: 0.801 0.0187 0.797 0.0055 0.798 0.0019
          why: &permuted The climatological, biased and unfocused rows are permuted, as Table F.2 shows.
        - {row: biased, kind: misprint, right: 0.835 0.0189 0.835 0.0056 0.835 0.0019, why: *permuted}
        - {row: unfocused, kind: misprint, right: 0.700 0.0164 0.700 0.0061 0.700 0.0018, why: *permuted}
    claims:
      - says: The overdispersed forecaster beats three whose PIT looks uniform.
        holds: >-
          max(value("CRPS", "overdispersed", statistic="mean"))
          < value("CRPS", ["hamill", "hamill_unfocused", "climatological"], statistic="mean")
      - says: The climatological forecaster, though calibrated, does worse than the unfocused one.
        holds: value("CRPS", "climatological", statistic="mean") > value("CRPS", "unfocused", statistic="mean")
      - says: The climatological forecaster does worse than the biased one.
        holds: value("CRPS", "climatological", statistic="mean") > value("CRPS", "biased", statistic="mean")
        explained: This rests on the permuted rows. In Table F.2, as here, the biased forecaster is the worse.
