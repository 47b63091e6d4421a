defaults:
  - /lerch2017/_scenario
  - _self_
title: Heavy-tailed data from H; the mixture F against the normal
outcome: H
forecasters:
  F: F
  normal: Phi

figures:
  figure_7:
    title: Scenario B. Two-sided Diebold–Mariano tests of F against the normal, on data from H
    where: {statistic: preferred}
    x: r
    lines: score
    columns:
      In favour of F (desired): {forecaster: F}
      In favour of the normal (misguided): {forecaster: normal}
    share_y: none
    ylim: [0, null]
    more_notes:
      - >-
        As r rises, more samples have no outcome above it. Their score differences are constant, so the
        tests of twCRPS and CSL reject in favour of the lighter tail, which here is the wrong one.

reproduces:
  Figure 7:
    caption: Scenario B
    figures: [figure_7]
    claims:
      - says: CRPS gives more desired rejections than LogS.
        holds: value("CRPS", "F") > value("LogS", "F") + 4 * mcse("CRPS", "F")
      - says: The weighted scores' desired rejections fall to 0 as r grows.
        holds: value(["CL", "CSL", "twCRPS"], "F", r=above(4.5)) < 0.005
      - says: Undesired rejections rise with r for twCRPS and CSL.
        holds: >-
          value(["twCRPS", "CSL"], "normal", r=2) + 0.05 < value(["twCRPS", "CSL"], "normal", r=3.5)
          < value(["twCRPS", "CSL"], "normal", r=5)
