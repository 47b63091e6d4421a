defaults:
  - /holzmann2017/_wilcoxon
  - _self_
title: Scenario C under Wilcoxon's signed-rank test
forecasters:
  normal: Normal(0, 1)
  hlt: Spliced(StudentT(4, 0, 0.375 * sqrt(2 * pi)), Normal(0, 1), 0)

figures:
  rejections:
    title: Scenario C. Two-sided signed-rank tests on normal data
    more_notes:
      - >-
        Just below r = 0, the outcomes under r or above 0 give tiny, constant score differences, which signed ranks count
        in full. That makes the spike. For r ≥ 0 the forecasts agree above r, so no weighted score rejects.

reproduces:
  Wilcoxon, scenario C:
    caption: The paper leaves its figure to the supplement
    figures: [rejections]
    claims:
      - says: twCRPS is competitive with the likelihood scores (here, on average at most 0.1 behind the best).
        holds: >-
          mean(value("twCRPS", "normal", r=below(-1))) + 0.1 > max([mean(value("CL", "normal", r=below(-1))),
          mean(value("CSL", "normal", r=below(-1))), mean(value("PWL", "normal", r=below(-1)))])
      - says: twCRPS has an undesirable spike for small negative r.
        holds: max(value("twCRPS", "hlt", r=between(-1, 0))) > 0.1
  Wilcoxon, the best score:
    caption: Within scenario C
    beside: true
    claims:
      - says: Under Wilcoxon's test, twCRPS performs best in scenario C (here, desired less undesired rejections, on average over r ≤ 0).
        holds: >-
          mean(value("twCRPS", "normal", r=below(0)) - value("twCRPS", "hlt", r=below(0)))
          > [mean(value("CL", "normal", r=below(0)) - value("CL", "hlt", r=below(0))),
          mean(value("CSL", "normal", r=below(0)) - value("CSL", "hlt", r=below(0))),
          mean(value("PWL", "normal", r=below(0)) - value("PWL", "hlt", r=below(0))),
          mean(value("wCRPS", "normal", r=below(0)) - value("wCRPS", "hlt", r=below(0))),
          mean(value("wsCRPS", "normal", r=below(0)) - value("wsCRPS", "hlt", r=below(0)))]
