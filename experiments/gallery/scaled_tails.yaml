title: Weighted scores as the scale grows, after Olafsdottir, Rootzén and Bolin
replications: 1
n: 1
sweep:
  s: [1, 2, 4, 8, 16]
parameters:
  truth: GEV(0, s, 0.12)
  tail: above(quantile(truth, 0.9))
outcome: truth
forecasters:
  wide: GEV(0, 1.5 * s, 0.12)
scores: {twCRPS: twcrps(tail), swCRPS: swcrps(tail)}
analysis: {kind: expected_scores}     # by integration, with no sampling
figures:
  excess: {where: {statistic: excess}, x: s, xscale: log, yscale: log, lines: score, xlabel: Scale s, ylabel: "Expected score, less the truth's"}
reproduces:
  Scale:
    caption: The cost of a scale that is half too large, above the 0.9 quantile
    figures: [excess]
    claims:
      - says: The swCRPS difference does not depend on s.
        holds: abs(diff(value("swCRPS", statistic="excess"))) < 1e-7
      - says: The twCRPS difference grows in proportion to s.
        holds: abs(value("twCRPS", statistic="excess") / value("twCRPS", statistic="excess", s=1) - [1, 2, 4, 8, 16]) < 1e-5
