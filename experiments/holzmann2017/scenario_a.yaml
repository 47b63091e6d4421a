defaults:
  - /holzmann2017/_scenario
  - /forecasters: heavy_tails
  - _self_
title: Scenario A, a heavy left tail against a heavy right tail

figures:
  rejections:
    title: Scenario A. Two-sided Diebold–Mariano tests on normal data
    more_notes:
      - >-
        For large r a growing share of the samples has no outcome above r. Their score differences are
        constant, so the tests of CSL, PWL, twCRPS and wsCRPS reject in favour of the lighter right tail,
        whichever forecast is true. CL and wCRPS are then 0 for both forecasts, and cannot reject.
  csl:
    more_notes:
      - >-
        For large r a growing share of the samples has no outcome above r. Their differences in CSL are
        constant, so the test rejects in favour of the lighter right tail, whichever forecast is true.
    title: Scenario A. Two-sided Diebold–Mariano tests on normal data, in favour of the forecast with the heavy left and lighter right tail
    where: {statistic: preferred, forecaster: hlt, score: [LogS, CSL]}
    x: r
    lines: score
    ylim: [0, null]

reproduces:
  Figure 2:
    caption: Scenario A, LogS and CSL
    figures: [csl]
    claims:
      - says: The rejection rate of LogS stays near 0.025.
        holds: abs(value("LogS") - 0.025) < 0.01
      - says: The power of CSL rises from r = -2.5, and from r = -0.5 has a plateau at about 0.6.
        holds: >-
          value("CSL", "hlt", r=below(-2.5)) < 0.06
          and all(abs(value("CSL", "hlt", r=between(-0.5, 1.5)) - 0.6) < 0.06)
  Figure 3:
    caption: Scenario A, all eight scores
    figures: [rejections]
    claims:
      - says: The unweighted scores reject about 0.025 of the time each way.
        holds: abs(value(["LogS", "CRPS"]) - 0.025) < 0.01
      - says: For negative r, CL and PWL are alike, and rise sooner than CSL.
        holds: >-
          all(abs(value("CL", "hlt", r=below(-0.5)) - value("PWL", "hlt", r=below(-0.5))) < 0.02)
          and value("CL", "hlt", r=between(-4, -1.5)) > value("CSL", "hlt", r=between(-4, -1.5))
      - says: wCRPS and wsCRPS have a first peak near r = -3.
        holds: >-
          abs(peak("r", "wCRPS", "hlt", r=below(-2)) + 3) <= 0.5
          and abs(peak("r", "wsCRPS", "hlt", r=below(-2)) + 3) <= 0.5
      - says: wCRPS and wsCRPS dip near r = -2.
        holds: >-
          abs(trough("r", "wCRPS", "hlt", r=between(-3, 0)) + 2) <= 0.5
          and abs(trough("r", "wsCRPS", "hlt", r=between(-3, 0)) + 2) <= 0.5
      - says: The power of CL and wCRPS falls to 0 for large r.
        holds: value(["CL", "wCRPS"], "hlt", r=3) < 0.005
      - says: The likelihood scores have more power than the CRPS scores.
        holds: >-
          mean(value(["CL", "CSL", "PWL"], "hlt", r=above(0)))
          > mean(value(["twCRPS", "wCRPS", "wsCRPS"], "hlt", r=above(0)))
