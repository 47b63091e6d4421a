defaults:
  - /holzmann2017/_scenario
  - _self_
title: The normal against G, a smoothed scenario C
forecasters:
  normal: Normal(0, 1)
  G: Blended(StudentT(4), Normal(0, 1), Normal(0, 0.5))

figures:
  rejections:
    title: Scenario D. Two-sided Diebold–Mariano tests on normal data

reproduces:
  Figure 5:
    caption: Scenario D
    figures: [rejections]
    claims:
      - says: As in C, LogS is well above CRPS.
        holds: value("LogS", "normal") > value("CRPS", "normal") + 0.2
      - says: The likelihood scores no longer have a much higher peak in favour of G just left of 0 than the CRPS scores.
        holds: >-
          max(value(["CL", "CSL", "PWL"], "G", r=between(-1, 0)))
          < 2 * max(value(["twCRPS", "wCRPS", "wsCRPS"], "G", r=between(-1, 0)))
      - says: The likelihood scores have more power than the CRPS scores.
        holds: >-
          mean(value(["CL", "CSL", "PWL"], "normal", r=below(0)))
          > mean(value(["twCRPS", "wCRPS", "wsCRPS"], "normal", r=below(0)))
