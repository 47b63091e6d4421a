short: Lerch (2012)
citation: >-
  S. Lerch (2012). Verification of probabilistic forecasts for rare and extreme events. Diploma thesis,
  Heidelberg University.
readings:
  - The figures were not at hand, so each is checked through the claims of the text, on grids of our choice.
  - In Table 3.3 the ideal forecaster's LogS is misprinted.
  - Extreme outcomes lie above a quantile of the true marginal distribution, not of the sample.
  - >-
    Chapter 3 shows the tests of one sample. We show means over several, and call a difference
    significant if the mean statistic is beyond 1.96 in size.
  - Autocovariances are left uncentred, as in the variance formula of section 2.3.
  - The thesis draws the test statistics of a single sample. We draw their means over several.
  - The Bartlett weight is 1 - j/J, where the thesis has (1 - j)/J.
  - >-
    Section 3.3.3 finds Bartlett's variance to give much less significant differences. On independent
    cases theory does not predict that, and the direct reading does not find it. The thesis's limits
    appear if that variance is built from autocorrelations in place of autocovariances, which makes it
    about 1. That reading was found by looking for a match. It is no valid test, and no option of simstudy.
  - >-
    Theorem 2.19 is false as stated, since the exponential of the logarithmic score is the improper
    linear score. Scores combine here only as sums with positive factors.
  - >-
    The tails weight of Table 2.1 is divided by the normal density at its centre a, where the thesis
    has it at 0. The two agree for a = 0.
  - >-
    The data of chapters 4 and 5 are not public. A simulated network with as many stations and days
    stands in, with the thesis's training windows. Its days are independent and its members
    exchangeable. On it, the thesis's numbers and claims are illustrations, not evidence.
  - >-
    Thresholds keep their percentiles: 27 and 31 knots for the thesis's 29 and 33, and 16 for its 17.
  - >-
    Stations with too few extremes for a fit of their own are left out for all forecasters, which
    leaves the windier ones.
  - >-
    The stations of one day are dependent, so tests and standard errors take each day as one
    observation, weighted by its cases. The tests use Bartlett's variance over a week, or a month
    against GEV2minCRPS, in place of the thesis's one lag.
  - >-
    The printed CRPS of the GEV has a misplaced bracket: the incomplete gamma function belongs inside
    the factor sigma/xi. We do not round shapes below 0.01 to 0, and keep them from -0.9 to 0.95.
  - >-
    The thesis does not say how the raw ensemble's gust factor is fitted. We take minimum CRPS over
    the window's reported gusts. Its climatology we read as by station, over the two years of history.
  - Whole knots are taken as exact, in fits and in PIT values. NGR's slopes and variance terms are not negative.
  - Figure 4.15 has its axes swapped, with the PIT along the bottom.
  - >-
    The contingency tables in the text of chapter 5 are not in the order of Table 5.1. We read their
    rows as misses and correct negatives, then hits and false alarms.
nothing_to_compute:
  Table 1.1: a list of newspaper articles.
  Table 2.1: the definitions of the weights.
  Table 3.1: the definitions of the five forecasters, which are the config group forecasters/ideal_and_rivals.
  Figure 4.1: a map of the stations.
  Table 4.1: the definitions of the gust forecasters.
omitted:
  Section 4.6.2, the selection of covariates: >-
    its Bayesian chains did not converge in the thesis. We fit only the model that it arrives at.
names:
  sign_biased: sign-biased
  rCRPS: restricted CRPS
  rLogS: restricted LogS
  rMAE: restricted MAE
  rcoverage: restricted coverage
  rwidth: restricted width
  CRPS_warned: CRPS given an extreme ensemble
  MAE_warned: MAE given an extreme ensemble
  coverage_warned: coverage given an extreme ensemble
  width_warned: width given an extreme ensemble
  CRPS_high: CRPS given a high ensemble
  GEV2ML: GEV 2 (ML)
  GEV2minCRPS: GEV 2 (min. CRPS)
  GEV3ML: GEV 3 (ML)
  GEV3minCRPS: GEV 3 (min. CRPS)
  GEV1: GEV 1
  GP1ML: GP 1 (ML)
  GP2ML: GP 2 (ML)
  GP3ML: GP 3 (ML)
  ngr: NGR
  gev_ml: GEV (ML)
  gev_crps: GEV (min. CRPS)
  gp_ml: GP (ML)
  gev_high: GEV for high medians
  combined: NGR + GEV
colours:
  ideal: black
  climatological: vermilion
  unfocused: blue
  sign_biased: green
  biased: orange
  F1: vermilion
  F1*: blue
  Fp: vermilion
  Fp*: blue
  climatology: black
  ensemble: vermilion
  NGR: blue
  GEV2minCRPS: green
  GEV3minCRPS: orange
  GP2ML: purple
  GEV: orange
  NGR + GEV: wine
