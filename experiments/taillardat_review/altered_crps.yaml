defaults:
  - /taillardat_review/_normal_normal
  - _self_
title: Three alterations of the CRPS, none of them proper
replications: 10
n: 10000
seconds: 12
scores:
  CRPS: crps
  I 1.5: crps_inner_power(1.5)
  I 4: crps_inner_power(4)
  II 2: crps_outer_power(2)
  II 4: crps_outer_power(4)
  III |x-y|: crps_by_distance
  III 1+|x-y|: crps_by_distance(1)
analysis:
  kind: statistics
  values:
    mean: sample_mean(score)
    rank: rank(mean)
    excess: 100 * (mean / of(mean, "perfect") - 1)
    per cent change: 100 * (mean / sample_mean(CRPS) - 1)

figures:
  table_f_3:
    title: Each alteration of the CRPS prefers a wrong spread to the perfect forecast
    mark: bar
    where: {statistic: excess, forecaster: [underdispersed, overdispersed]}
    x: score
    lines: forecaster
    ylabel: Mean score above the perfect forecaster's (%)
    horizontal: {Perfect forecaster: 0}
    more_notes:
      - A negative value shows that the score is improper.

reproduces:
  Table F.2:
    caption: Mean scores
    table:
      where: {statistic: mean}
      columns: [CRPS, I 1.5, I 4, II 2, II 4, III |x-y|, III 1+|x-y|]
      size: {replications: 10, n: 10000}
      printed:
        perfect: 0.5643 0.7584 0.2672 0.4807 0.8852 0.3909 0.9552
        underdispersed: 0.5792 0.7187 0.3463 0.5580 1.2494 0.3711 0.9502
        overdispersed: 0.5922 0.8755 0.2021 0.4490 0.5817 0.4820 1.0742
        hamill: 0.6134 0.8265 0.2897 0.5647 1.2146 0.4615 1.0749
        hamill_unfocused: 0.6311 0.8492 0.2968 0.5945 1.3072 0.4875 1.1187
        unfocused: 0.7001 0.8974 0.3815 0.7774 2.2955 0.5614 1.2615
        climatological: 0.7976 1.0721 0.3778 0.9623 3.5785 0.7819 1.5795
        biased: 0.8356 1.0360 0.4956 1.0740 3.7132 0.7317 1.5673
        overdispersed_sign_biased: 1.3008 1.6007 0.7961 2.8458 32.7295 1.8549 3.1557
        sign_biased: 1.3884 1.5939 1.0156 3.3605 43.2378 1.9126 3.3010
    claims:
      - says: An inner exponent below 2, and weight by distance, favour the sharper forecaster.
        holds: >-
          value(["I 1.5", "III |x-y|", "III 1+|x-y|"], "underdispersed", statistic="mean")
          < value(["I 1.5", "III |x-y|", "III 1+|x-y|"], "perfect", statistic="mean")
      - says: An inner exponent above 2, and an outer one above 1, favour the wider forecaster.
        holds: >-
          value(["I 4", "II 2", "II 4"], "overdispersed", statistic="mean")
          < value(["I 4", "II 2", "II 4"], "perfect", statistic="mean")
  Table F.3:
    caption: Ranks of the forecasters
    note: Ours is the mean of the ranks in each replication. It is a fraction where close rivals change places.
    figures: [table_f_3]
    table:
      where: {statistic: rank}
      ranks: true
      columns: [CRPS, I 1.5, I 4, II 2, II 4, III |x-y|, III 1+|x-y|]
      size: {replications: 10, n: 10000}
      printed:
        perfect: 1 2 2 2 2 2 2
        underdispersed: 2 1 5 3 4 1 1
        overdispersed: 3 5 1 1 1 3 3
        hamill: 4 3 3 4 3 4 4
        hamill_unfocused: 5 4 4 5 5 5 5
        unfocused: 6 6 7 6 6 6 6
        climatological: 7 8 6 7 7 8 8
        biased: 8 7 8 8 8 7 7
        overdispersed_sign_biased: 9 10 9 9 9 9 9
        sign_biased: 10 9 10 10 10 10 10
      differences:
        - {row: overdispersed, column: III |x-y|, kind: misprint, right: "4", why: &swapped "Table F.2 itself has Hamill's forecaster, at 0.4615, ahead of the overdispersed one, at 0.4820."}
        - {row: hamill, column: III |x-y|, kind: misprint, right: "3", why: *swapped}
    claims:
      - says: The perfect forecaster is first under the CRPS, and second under each alteration, in every replication.
        holds: >-
          value("CRPS", "perfect", statistic="rank") == 1
          and value(["I 1.5", "I 4", "II 2", "II 4", "III |x-y|", "III 1+|x-y|"], "perfect", statistic="rank") == 2
  Table F.4:
    caption: Change of the mean score from the CRPS, in per cent
    table:
      where: {statistic: per cent change}
      columns: [I 1.5, I 4, II 2, II 4, III |x-y|, III 1+|x-y|]
      size: {replications: 10, n: 10000}
      printed:
        perfect: 34.39 -52.64 -14.81 56.87 -30.73 69.27
        underdispersed: 24.10 -40.21 -3.65 115.72 -35.93 64.07
        overdispersed: 47.84 -65.87 -24.18 -1.76 -18.60 81.40
        hamill: 34.74 -52.77 -7.94 98.00 -24.76 75.24
        hamill_unfocused: 34.55 -52.97 -5.81 107.13 -22.75 77.25
        unfocused: 28.17 -45.51 11.03 227.87 -19.82 80.18
        climatological: 34.41 -52.64 20.65 348.64 -1.97 98.03
        biased: 23.98 -40.69 28.53 344.37 -12.43 87.57
        overdispersed_sign_biased: 23.06 -40.21 118.77 2416.07 42.59 142.59
        sign_biased: 14.80 -26.85 142.05 3014.25 37.76 137.76
      differences:
        - row: overdispersed_sign_biased
          column: I 4
          kind: misprint
          right: "-38.80"
          why: The printed value repeats the underdispersed forecaster's. Table F.2's 0.7961 and 1.3008 give -38.80.
