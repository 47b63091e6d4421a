defaults:
  - /holzmann2017/_wilcoxon
  - _self_
title: Scenario D under Wilcoxon's signed-rank test
forecasters:
  normal: Normal(0, 1)
  G: Blended(StudentT(4), Normal(0, 1), Normal(0, 0.5))

figures:
  rejections:
    title: Scenario D. Two-sided signed-rank tests on normal data
    more_notes:
      - >-
        Every outcome under r gives the same score difference, which signed ranks count in full however tiny
        it is. That makes the spikes near r = 0 and the rise beyond, where the forecasts hardly differ.

reproduces:
  Wilcoxon, scenario D:
    caption: The paper leaves its figure to the supplement
    figures: [rejections]
    claims:
      - says: twCRPS is competitive with the likelihood scores (here, on average at most 0.1 behind the best).
        holds: >-
          mean(value("twCRPS", "normal", r=below(-1))) + 0.1 > max([mean(value("CL", "normal", r=below(-1))),
          mean(value("CSL", "normal", r=below(-1))), mean(value("PWL", "normal", r=below(-1)))])
      - says: twCRPS has no undesirable spike for small negative r.
        holds: max(value("twCRPS", "G", r=between(-1, 0))) < 0.1
  Wilcoxon, the best score:
    caption: Within scenario D
    beside: true
    claims:
      - says: Under Wilcoxon's test, twCRPS performs best in scenario D (here, desired less undesired rejections, on average over r ≤ 0).
        holds: >-
          mean(value("twCRPS", "normal", r=below(0)) - value("twCRPS", "G", r=below(0)))
          > [mean(value("CL", "normal", r=below(0)) - value("CL", "G", r=below(0))),
          mean(value("CSL", "normal", r=below(0)) - value("CSL", "G", r=below(0))),
          mean(value("PWL", "normal", r=below(0)) - value("PWL", "G", r=below(0))),
          mean(value("wCRPS", "normal", r=below(0)) - value("wCRPS", "G", r=below(0))),
          mean(value("wsCRPS", "normal", r=below(0)) - value("wsCRPS", "G", r=below(0)))]
