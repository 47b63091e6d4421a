defaults:
  - /lerch2012/_restricted
  - _self_
title: Restricted scores, by the value of the threshold
seconds: 3
sweep:
  r: [-4, -3, -2, -1, 0, 1, 1.5, 2, 2.5, 3, 3.5, 4]

figures:
  figure_3_5_right:
    title: Mean scores over the outcomes above a threshold
    where: {statistic: mean}
    x: r
    lines: forecaster
    panels: score
    wrap: 2
    share_y: none
    axes:
      rcoverage: {ylabel: Coverage, horizontal: {Nominal coverage: 0.8}}

reproduces:
  Figure 3.5:
    caption: Right column. Restricted scores by the value of the threshold
    figures: [figure_3_5_right]
    claims:
      - says: The restricted scores rise with the threshold for all but the biased forecaster.
        holds: >-
          value(["rCRPS", "rLogS", "rMAE"], ["ideal", "climatological", "unfocused", "sign_biased"], r=1)
          < value(["rCRPS", "rLogS", "rMAE"], ["ideal", "climatological", "unfocused", "sign_biased"], r=2)
          < value(["rCRPS", "rLogS", "rMAE"], ["ideal", "climatological", "unfocused", "sign_biased"], r=3)
      - says: The biased forecaster's restricted scores fall as the threshold rises.
        holds: >-
          value(["rCRPS", "rLogS", "rMAE"], "biased", r=1) > value(["rCRPS", "rLogS", "rMAE"], "biased", r=2)
          > value(["rCRPS", "rLogS", "rMAE"], "biased", r=3)
      - says: The biased forecaster overtakes the ideal one at a threshold of about 2.
        holds: >-
          value(["rCRPS", "rLogS", "rMAE"], "biased", r=1.5) > value(["rCRPS", "rLogS", "rMAE"], "ideal", r=1.5)
          and value(["rCRPS", "rLogS", "rMAE"], "biased", r=2.5) < value(["rCRPS", "rLogS", "rMAE"], "ideal", r=2.5)
