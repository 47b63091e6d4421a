defaults:
  - /holzmann2017/_scenario
  - /forecasters: blended_tails
  - _self_
title: G against H, a smoothed scenario A

figures:
  rejections:
    title: Scenario B. Two-sided Diebold–Mariano tests on normal data
    more_notes:
      - >-
        For large r a growing share of the samples has no outcome above r. Their score differences are
        constant, so the tests of CSL, PWL, twCRPS and wsCRPS reject in favour of the lighter right tail,
        whichever forecast is true. CL and wCRPS are then 0 for both forecasts, and cannot reject.

reproduces:
  Scenario B:
    caption: The paper leaves its figure to the supplement
    figures: [rejections]
    claims:
      - says: As in scenario A, the unweighted scores reject about 0.025 of the time each way.
        holds: abs(value(["LogS", "CRPS"]) - 0.025) < 0.01
      - says: As in scenario A, CSL rises from the nominal level to high power, and CL and PWL rise sooner.
        holds: >-
          value("CSL", "G", r=-5) < 0.04 and all(value("CSL", "G", r=above(0)) > 0.4)
          and value(["CL", "PWL"], "G", r=-3) > value("CSL", "G", r=-3) + 0.1
      - says: As in scenario A, the power of CL and wCRPS falls to 0 for large r.
        holds: value(["CL", "wCRPS"], "G", r=3) < 0.005
      - says: As in scenario A, the likelihood scores have more power than the CRPS scores.
        holds: >-
          mean(value(["CL", "CSL", "PWL"], "G", r=above(0)))
          > mean(value(["twCRPS", "wCRPS", "wsCRPS"], "G", r=above(0)))
