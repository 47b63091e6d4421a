defaults:
  - /holzmann2017/_wilcoxon
  - /forecasters: heavy_tails
  - _self_
title: Scenario A under Wilcoxon's signed-rank test

figures:
  rejections:
    title: Scenario A. Two-sided signed-rank tests on normal data
    more_notes:
      - >-
        The narrow dip of wsCRPS at r = 0 is an artefact of the signed ranks. Both forecasts give the region the same
        probability there, so outcomes below r tie and are dropped. At nearby r their tiny differences all count.
      - LogS and CRPS lie at the nominal level.

reproduces:
  Wilcoxon, scenario A:
    caption: The paper leaves its figure to the supplement
    figures: [rejections]
    claims:
      - says: twCRPS is competitive with the likelihood scores (here, on average at most 0.1 behind the best).
        holds: >-
          mean(value("twCRPS", "hlt", r=between(0, 2))) + 0.1 > max([mean(value("CL", "hlt", r=between(0, 2))),
          mean(value("CSL", "hlt", r=between(0, 2))), mean(value("PWL", "hlt", r=between(0, 2)))])
      - says: wCRPS and wsCRPS are erratic (here, their power rises and falls more than once, and moves more than that of twCRPS).
        holds: >-
          sum(abs(diff(value("wCRPS", "hlt")))) > max([2 * max(value("wCRPS", "hlt")), sum(abs(diff(value("twCRPS", "hlt"))))])
          and sum(abs(diff(value("wsCRPS", "hlt")))) > max([2 * max(value("wsCRPS", "hlt")), sum(abs(diff(value("twCRPS", "hlt"))))])
  Wilcoxon, the best score:
    caption: Within scenario A
    beside: true
    cause: By this measure, which is ours, PWL and wsCRPS do better. The paper states no measure.
    claims:
      - says: Under Wilcoxon's test, twCRPS performs best in scenario A (here, desired less undesired rejections, on average over r).
        binding: false
        holds: >-
          mean(value("twCRPS", "hlt") - value("twCRPS", "hrt"))
          > [mean(value("CL", "hlt") - value("CL", "hrt")),
          mean(value("CSL", "hlt") - value("CSL", "hrt")),
          mean(value("PWL", "hlt") - value("PWL", "hrt")),
          mean(value("wCRPS", "hlt") - value("wCRPS", "hrt")),
          mean(value("wsCRPS", "hlt") - value("wsCRPS", "hrt"))]
