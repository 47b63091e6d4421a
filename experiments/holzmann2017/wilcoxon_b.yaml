defaults:
  - /holzmann2017/_wilcoxon
  - /forecasters: blended_tails
  - _self_
title: Scenario B under Wilcoxon's signed-rank test

figures:
  rejections:
    title: Scenario B. Two-sided signed-rank tests on normal data
    more_notes:
      - >-
        The narrow dip of wsCRPS at r = 0 is an artefact of the signed ranks. Both forecasts give the region the same
        probability there, so outcomes below r tie and are dropped. At nearby r their tiny differences all count.
      - LogS and CRPS lie at the nominal level.

reproduces:
  Wilcoxon, scenario B:
    caption: The paper leaves its figure to the supplement
    figures: [rejections]
    claims:
      - says: twCRPS is competitive with the likelihood scores (here, on average at most 0.1 behind the best).
        holds: >-
          mean(value("twCRPS", "G", r=between(0, 2))) + 0.1 > max([mean(value("CL", "G", r=between(0, 2))),
          mean(value("CSL", "G", r=between(0, 2))), mean(value("PWL", "G", r=between(0, 2)))])
      - says: wCRPS and wsCRPS are erratic (here, their power rises and falls more than once, and moves more than that of twCRPS).
        holds: >-
          sum(abs(diff(value("wCRPS", "G")))) > max([2 * max(value("wCRPS", "G")), sum(abs(diff(value("twCRPS", "G"))))])
          and sum(abs(diff(value("wsCRPS", "G")))) > max([2 * max(value("wsCRPS", "G")), sum(abs(diff(value("twCRPS", "G"))))])
  Wilcoxon, the best score:
    caption: Within scenario B
    beside: true
    cause: By this measure, which is ours, PWL and wsCRPS do better. The paper states no measure.
    claims:
      - says: Under Wilcoxon's test, twCRPS performs best in scenario B (here, desired less undesired rejections, on average over r).
        binding: false
        holds: >-
          mean(value("twCRPS", "G") - value("twCRPS", "H"))
          > [mean(value("CL", "G") - value("CL", "H")),
          mean(value("CSL", "G") - value("CSL", "H")),
          mean(value("PWL", "G") - value("PWL", "H")),
          mean(value("wCRPS", "G") - value("wCRPS", "H")),
          mean(value("wsCRPS", "G") - value("wsCRPS", "H"))]
