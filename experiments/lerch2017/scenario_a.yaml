defaults:
  - /lerch2017/_scenario
  - _self_
title: Normal data; the mixture F against the heavy-tailed H
outcome: Phi
forecasters:
  F: F
  H: H

figures:
  figure_6:
    title: Scenario A. Two-sided Diebold–Mariano tests of F against H, on normal data
    where: {statistic: preferred}
    x: r
    lines: score
    columns:
      In favour of F (desired): {forecaster: F}
      In favour of H (misguided): {forecaster: H}
    ylim: [-0.02, 1.02]
    more_notes:
      - >-
        As r rises, more samples have no outcome above it. Their score differences are constant, so the
        tests of twCRPS and CSL reject in favour of the lighter tail, whichever forecast is true.
      - Misguided rejections hardly occur, so their curves all lie at 0.

reproduces:
  Figure 6:
    caption: Scenario A
    figures: [figure_6]
    claims:
      - says: Desired rejections rise with r for twCRPS and CSL.
        holds: >-
          value(["twCRPS", "CSL"], "F", r=0) < value(["twCRPS", "CSL"], "F", r=2)
          < value(["twCRPS", "CSL"], "F", r=4)
      - says: For CL, desired rejections fall to 0 as r rises.
        holds: value("CL", "F", r=0) > 0.2 and value("CL", "F", r=above(4)) < 0.005
