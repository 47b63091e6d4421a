short: Lerch et al. (2017)
citation: >-
  S. Lerch, T. L. Thorarinsdottir, F. Ravazzolo and T. Gneiting (2017). Forecaster's dilemma: extreme
  events and forecast evaluation. Statistical Science 32, 106-127. Numbers and values follow the preprint.
readings:
  - The figures were not at hand, so each is checked through the claims of the text, on grids of our choice.
  - In Table 4 the extremist's CSL under the indicator weight is misprinted.
  - The right tail of H is that of t with 4 degrees of freedom, unscaled, so its density jumps at 0.
  - Score differences that are constant and not zero reject in favour of the lower score. Figures 6 and 7 depend on it.
  - >-
    For the details of its models the paper refers to Clark and Ravazzolo (2015), which was not at hand.
    Section 4 is shown twice. The direct reading has priors of our own. The matched reading, which
    the scoreboard counts, was found by looking for a match.
  - Section 4.1 issues forecasts in the quarters of the evaluation period, and the tables score outcomes in it. At k = 4 we score the 103 quarters from 1985Q4, for which both hold.
  - The normal approximation of the LogS takes the mixture's exact mean and variance, where the paper estimates them from one draw a component.
  - For GDP growth with the Gaussian weight, Table 7 has about half the values of the authors' slides. Ours are held against both.
nothing_to_compute:
  Table 1: a list of newspaper articles.
  Table 8: the same list, with links.
names:
  t: Student t
  rMAE: restricted MAE
  rMSE: restricted MSE
  rCRPS: restricted CRPS
  rLogS: restricted LogS
  LogS_normal: LogS, normal approximation
  rLogS_normal: restricted LogS, normal approximation
  twCRPS_gaussian: twCRPS, Gaussian weight
  CL_gaussian: CL, Gaussian weight
  CSL_gaussian: CSL, Gaussian weight
  CL_quadratic: Quadratic approximation of CL
  CSL_quadratic: Quadratic approximation of CSL
  Width90: width of the 90% interval
  sigma: σ
  variable = GDP growth: Growth of real GDP
  variable = inflation: Inflation
colours: {perfect: black, unconditional: blue, extremist: vermilion}
