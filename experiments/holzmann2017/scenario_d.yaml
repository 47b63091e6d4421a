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
    more_notes:
      - >-
        The rise for large r is an artefact. The forecasts hardly differ there, but a growing share of
        the samples has no outcome above r. Their score differences are tiny and constant, so the test rejects.

reproduces:
  Figure 5:
    caption: Scenario D
    figures: [rejections]
    note: >-
      Our curves climb to about 0.9 at r = 3, where 87% of the samples have no outcome above r. The paper
      does not describe that rise. It would vanish if differences of 1e-8 counted as zero.
    claims:
      - says: As in scenario C, LogS has much more power than CRPS.
        holds: value("LogS", "normal") > value("CRPS", "normal") + 0.2
      - says: The likelihood scores no longer have a much higher peak in favour of G just left of 0 than the CRPS scores.
        holds: >-
          max(value(["CL", "CSL", "PWL"], "G", r=between(-1, 0)))
          < 2 * max(value(["twCRPS", "wCRPS", "wsCRPS"], "G", r=between(-1, 0)))
      - says: The likelihood scores have more power than the CRPS scores.
        holds: >-
          mean(value(["CL", "CSL", "PWL"], "normal", r=below(0)))
          > mean(value(["twCRPS", "wCRPS", "wsCRPS"], "normal", r=below(0)))
