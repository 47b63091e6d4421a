defaults:
  - /taillardat_review/_normal_normal
  - _self_
title: PIT histograms in the Normal-Normal model
# The thesis shows one sample of 10,000, and of 100,000 in Figure 3.5.
replications: 10
n: 10000
seconds: 2
analysis:
  kind: calibration
  bins: 20

figures:
  figures_3_1_to_3_5:
    title: PIT histograms of miscalibrated forecasters, and of Hamill's unfocused one
    mark: bar
    where: {statistic: pit}
    x: position
    panels:
      Biased: {forecaster: biased}
      Overdispersed: {forecaster: overdispersed}
      Sign-biased: {forecaster: sign_biased}
      Hamill's unfocused: {forecaster: hamill_unfocused}
      Overdispersed, sign-biased: {forecaster: overdispersed_sign_biased}
    share_y: none
    xlabel: PIT
    ylabel: Density
    horizontal: {Uniform: 1}
  figures_a_1_to_a_4:
    title: PIT histograms that look uniform
    mark: bar
    where: {statistic: pit}
    x: position
    panels:
      Perfect: {forecaster: perfect}
      Climatological: {forecaster: climatological}
      Hamill's unfocused: {forecaster: hamill_unfocused}
      Hamill's original: {forecaster: hamill}
    wrap: 2
    share_y: all
    xlabel: PIT
    ylabel: Density
    horizontal: {Uniform: 1}

reproduces:
  Figure 3.1:
    caption: The biased forecaster's PIT
    figures: [figures_3_1_to_3_5]
    claims:
      - says: The biased forecaster's PIT histogram slopes downwards.
        holds: diff(value(forecaster="biased")) < 0
  Figure 3.2:
    caption: The overdispersed forecaster's PIT
    figures: [figures_3_1_to_3_5]
    claims:
      - says: The overdispersed forecaster's PIT histogram is humped.
        holds: >-
          max(value(forecaster="overdispersed", position=outside(0.1, 0.9))) < 1
          < min(value(forecaster="overdispersed", position=between(0.3, 0.7)))
  Figure 3.3:
    caption: The sign-biased forecaster's PIT
    figures: [figures_3_1_to_3_5]
    claims:
      - says: The sign-biased forecaster's PIT histogram is U-shaped, though the forecaster is not underdispersed.
        holds: >-
          min(value(forecaster="sign_biased", position=outside(0.05, 0.95))) > 1
          > max(value(forecaster="sign_biased", position=between(0.3, 0.7)))
  Figure 3.4:
    caption: The PIT of Hamill's unfocused forecaster
    figures: [figures_3_1_to_3_5]
    claims:
      - says: Hamill's unfocused forecaster's PIT histogram is flat.
        holds: abs(value(forecaster="hamill_unfocused") - 1) < 4 * mcse(forecaster="hamill_unfocused")
  Figure 3.5:
    caption: The overdispersed sign-biased forecaster's PIT
    figures: [figures_3_1_to_3_5]
    claims:
      - says: The overdispersed sign-biased forecaster's PIT histogram is U-shaped, though the forecaster is overdispersed.
        holds: >-
          min(value(forecaster="overdispersed_sign_biased", position=outside(0.05, 0.95))) > 1
          > max(value(forecaster="overdispersed_sign_biased", position=between(0.3, 0.7)))
  Figure A.1:
    caption: The perfect forecaster's PIT
    figures: [figures_a_1_to_a_4]
    claims:
      - says: The perfect forecaster's PIT histogram is flat.
        holds: abs(value(forecaster="perfect") - 1) < 4 * mcse(forecaster="perfect")
  Figure A.2:
    caption: The climatological forecaster's PIT
    figures: [figures_a_1_to_a_4]
    claims:
      - says: The climatological forecaster's PIT histogram is flat.
        holds: abs(value(forecaster="climatological") - 1) < 4 * mcse(forecaster="climatological")
  Figure A.3:
    caption: The PIT of Hamill's unfocused forecaster
    figures: [figures_a_1_to_a_4]
    claims:
      - says: Hamill's unfocused forecaster's PIT histogram is flat.
        holds: abs(value(forecaster="hamill_unfocused") - 1) < 4 * mcse(forecaster="hamill_unfocused")
  Figure A.4:
    caption: The PIT of Hamill's forecaster
    figures: [figures_a_1_to_a_4]
    claims:
      - says: The miscalibration of Hamill's forecaster is too slight to see in one sample of 10,000, whose bars vary by about 0.044.
        holds: abs(value(forecaster="hamill") - 1) < 2 * 0.044
