defaults:
  - /holzmann2017/_scenario
  - _self_
title: Scenario C, the normal against a heavy left tail
forecasters:
  normal: Normal(0, 1)
  hlt: Spliced(StudentT(4, 0, 0.375 * sqrt(2 * pi)), Normal(0, 1), 0)

figures:
  rejections:
    title: Scenario C. Two-sided Diebold–Mariano tests on normal data
    more_notes:
      - For r ≥ 0 the two forecasts agree above r, so no weighted score rejects.
      - >-
        The spike just below 0 comes from samples with hardly any outcome between r and 0. Their score
        differences nearly all have one sign.

reproduces:
  Figure 4:
    caption: Scenario C
    figures: [rejections]
    claims:
      - says: LogS has much more power than CRPS.
        holds: value("LogS", "normal") > value("CRPS", "normal") + 0.2
      - says: The likelihood scores have a peak in favour of the heavy left tail just left of 0.
        holds: >-
          -0.6 <= peak("r", "CL", "hlt") < 0 and -0.6 <= peak("r", "CSL", "hlt") < 0
          and -0.6 <= peak("r", "PWL", "hlt") < 0
      - says: The CRPS scores have no such peak as the likelihood scores have in favour of the heavy left tail.
        holds: >-
          max(value(["twCRPS", "wCRPS", "wsCRPS"], "hlt"))
          < min([max(value("CL", "hlt")), max(value("CSL", "hlt")), max(value("PWL", "hlt"))])
      - says: CL and PWL lose power sooner than CSL, and wCRPS and wsCRPS sooner than twCRPS.
        holds: >-
          value(["CL", "PWL"], "normal", r=-2) < value("CSL", "normal", r=-2)
          and value(["wCRPS", "wsCRPS"], "normal", r=-1.5) < value("twCRPS", "normal", r=-1.5)
      - says: For r ≥ 0 the forecasts agree on the region, and no weighted score rejects.
        holds: value(["CL", "CSL", "PWL", "twCRPS", "wCRPS", "wsCRPS"], r=above(0)) == 0
      - says: The likelihood scores have more power than the CRPS scores.
        holds: >-
          mean(value(["CL", "CSL", "PWL"], "normal", r=below(0)))
          > mean(value(["twCRPS", "wCRPS", "wsCRPS"], "normal", r=below(0)))
