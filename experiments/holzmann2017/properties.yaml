defaults:
  - /process: standard_normal
  - /scores: upper_tail_all
  - _self_
title: Properties of the eight scores, by a search for counterexamples
seed: 1
seconds: 13
# The search brings its own truths, forecasts and weights, and draws nothing.
replications: 1
n: 1
parameters:
  r: 0
forecasters:
  truth: Normal(0, 1)
scores:
  twCRPS, one-sided: twcrps(above(r))
analysis:
  kind: properties
  scores: [CRPS, LogS, CSL, PWL, CL, twCRPS, wCRPS, wsCRPS]
also:
  - kind: properties
    scores: ["twCRPS, one-sided"]
    weights: one-sided

reproduces:
  Table 1:
    caption: Properties of unweighted and weighted scoring rules
    note: >-
      The same search as in simstudy compare, which is told nothing about a score. No means that it
      found a counterexample, and yes only that it found none. The printed "no (yes)" of twCRPS has
      a row for each case.
    table:
      rows: score
      columns:
        Proper: {statistic: proper}
        Strictly proper: {statistic: strictly proper}
        Localising: {statistic: localising}
        Strictly locally proper: {statistic: strictly locally proper}
        Proportionally locally proper: {statistic: proportionally locally proper}
      words: {"yes": 1, "no": 0}
      size: {}
      printed:
        CRPS: yes yes no - -
        LogS: yes yes no - -
        CSL: yes - yes yes no
        PWL: yes - yes yes no
        CL: yes - yes no yes
        twCRPS: yes - no no no
        twCRPS, one-sided: yes - yes yes no
        wCRPS: yes - yes no yes
        wsCRPS: yes - yes yes no
