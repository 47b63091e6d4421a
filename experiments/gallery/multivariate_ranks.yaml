title: Rank histograms of vectors, after Allen et al.
replications: 100
n: 1000
sweep:
  phi: [0.5, 1, 2]
  ordering: [average, band_depth]
parameters:
  gaps: distances(range(10))
latent:
  members: draws(MultivariateNormal(0, exp(-gaps / phi)), 20)
outcome: MultivariateNormal(0, exp(-gaps))
forecasters: {ensemble: VectorEnsemble(members)}
analysis: {kind: calibration, pre_rank: ordering}
names: {phi: Range φ, "ordering = average": Average rank, "ordering = band_depth": Band depth}
figures:
  ranks: {where: {statistic: pit}, mark: bar, rows: ordering, columns: phi, xlabel: "Rank, scaled from 0 to 1", horizontal: {Calibrated: 1}}
reproduces:
  Ranks:
    caption: Ten components whose correlation has the range 1, and ensembles of 20 members
    figures: [ranks]
    claims:
      # Each of the 21 ranks has a bin, whose density is 21 times its share.
      - says: With too little correlation, the average ranks 1 and 11 have the shares 0.084 and 0.039.
        holds: abs(value(ordering="average", phi=0.5, position=[1 / 42, 0.5]) / 21 - [0.084, 0.039]) < 3 * sqrt((mcse(ordering="average", phi=0.5, position=[1 / 42, 0.5]) / 21)**2 + 0.001**2)
      - says: With too much correlation, the average ranks 1 and 11 have the shares 0.019 and 0.061.
        holds: abs(value(ordering="average", phi=2, position=[1 / 42, 0.5]) / 21 - [0.019, 0.061]) < 3 * sqrt((mcse(ordering="average", phi=2, position=[1 / 42, 0.5]) / 21)**2 + 0.001**2)
      - says: With the right correlation, both histograms are flat.
        holds: abs(value(phi=1) - 1) < 4 * mcse(phi=1)
