short: Lerch (slides)
citation: >-
  Slides of a talk on S. Lerch, T. L. Thorarinsdottir, F. Ravazzolo and T. Gneiting, Forecaster's
  dilemma: extreme events and forecast evaluation (arXiv:1512.09244).
readings:
  - The slides are not numbered, so each item goes by its slide's title.
  - In the toy example Bob's CRPS is misprinted.
  - The slides on GDP growth repeat parts of Tables 5 to 7 of the paper, which lerch2017/macro reproduces.
  - >-
    For GDP growth with the Gaussian weight, one quarter ahead, the slides have a twCRPS of 0.111 and
    0.101 where Table 7 of the paper has 0.053 and 0.048.
nothing_to_compute:
  Media attention: a list of newspaper articles.
  Verifying only the extremes erases propriety: a diagram.
  "Case study: Macroeconomic forecasting": the series of GDP growth, as in Figure 8 of the paper; see lerch2017/macro.
  Probabilistic 1-quarter ahead forecasts of GDP growth: it repeats Figure 9 of the paper; see lerch2017/macro.
  "Simulation study: Variant 1": it repeats Figure 6 of the paper; see lerch2017/scenario_a.
  "Simulation study: Variant 2": it repeats Figure 7 of the paper; see lerch2017/scenario_b.
names: {rCRPS: restricted CRPS, rLogS: restricted LogS}
