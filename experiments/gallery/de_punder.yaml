title: Tests on the left tail with 20 outcomes expected in it, after de Punder, Diks, Laeven and van Dijk
citation: >-
  R. de Punder, C. Diks, R. Laeven and D. van Dijk (2026). Localizing strictly proper scoring rules.
  Journal of the American Statistical Association 121, Figure G.2. Their results are at https://github.com/rdpunder/LSPS.
replications: 10000
seconds: 25
parameters:
  normal: Normal(0, 1)
  t: StudentT(5, 0, sqrt(3 / 5))
sweep:
  truth: [normal, t]
  r: [-2.5, -2, -1.5, -1, -0.5, 0, 0.5, 1, 2]
n: round(20 / cdf(truth, r))
outcome: truth
forecasters: {normal: normal, t: t}
scores:
  CL: cl(below(r))
  CSL: csl(below(r))
  PWL: pwl(below(r))
  wCRPS: wcrps(below(r))
  twCRPS: twcrps(below(r))
analysis: {kind: rejection_rates, alternative: one-sided}   # 5% each way, with no lags
names: {t: Student t, truth = normal: Normal data, truth = t: Student t data}
figures:
  rejections:
    title: One-sided Diebold–Mariano tests of the normal against Student's t, below r
    where: {statistic: preferred}
    x: r
    lines: score
    columns: truth
    rows:
      In favour of the normal: {forecaster: normal}
      In favour of Student t: {forecaster: t}
    share_y: all
    more_notes:
      - The sample size is chosen so that 20 outcomes are expected below r.
reproduces:
  Figure G.2:
    caption: Rejection rates under each truth
    figures: [rejections]
    claims:
      - says: At r = −2.5 on normal data, CSL and twCRPS prefer the normal more often than their conditional forms, CL and wCRPS.
        holds: >-
          value("CSL", "normal", truth="normal", r=-2.5) > value("CL", "normal", truth="normal", r=-2.5)
          and value("twCRPS", "normal", truth="normal", r=-2.5) > value("wCRPS", "normal", truth="normal", r=-2.5)
      - says: At r = −1 on t data, CL prefers the wrong forecast more often than the right one.
        holds: value("CL", "normal", truth="t", r=-1) > value("CL", "t", truth="t", r=-1)
