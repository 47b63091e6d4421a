title: Censoring against conditioning, after de Punder, Diks, Laeven and van Dijk
replications: 1
n: 1
sweep:
  r: [-3, -2.5, -2, -1.5, -1.00334, -0.5, 0, 0.5, 1, 1.5, 2, 2.5, 3]
outcome: Normal(0, 1)
forecasters:
  t: StudentT(5, 0, sqrt(3 / 5))
scores:
  CSL: censored(logs, below(r))
  cQS: censored(quadratic, below(r))
  cSphS: censored(pseudospherical, below(r))
  CL: conditional(logs, below(r))
  wCRPS: conditional(crps, below(r))
analysis: {kind: expected_scores}     # by integration, with no sampling
figures:
  excess: {where: {statistic: excess}, x: r, yscale: log, lines: score, xlabel: Threshold r, ylabel: "Expected score, less the truth's"}
reproduces:
  Divergences:
    caption: A t forecast of normal outcomes, below r
    figures: [excess]
    claims:
      - says: At r = −1.00334 the five expected scores exceed the truth's by the amounts in the authors' stored output, to 0.2%.
        holds: abs(value(statistic="excess", r=-1.00334) / [0.0097323, 0.0022917, 0.00090421, 0.0053919, 0.00063993] - 1) < 0.002
