short: Review of the Taillardat index
citation: >-
  A master's thesis that examines the index of M. Taillardat, A.-L. Fougères, P. Naveau and R. de
  Fondeville (2019) for extreme events. The copy at hand has no title page, so no author is named.
readings:
  - The figures were not at hand, so each is checked through the claims of the text.
  - In Table 3.3 the rows of the climatological, biased and unfocused forecasters are permuted. Table F.2 is right.
  - Two ranks in Table F.3 and one percentage in Table F.4 contradict Table F.2, from which they derive.
  - In Table F.1 the underdispersed forecaster's 7/10 is its standard deviation. The other entries are variances.
  - >-
    Section 3.2.3 has Hamill's unfocused forecaster slightly miscalibrated. It is exactly
    probabilistically calibrated, as its 5% in Table 3.2 shows. We take Figure A.3 to show it.
  - >-
    Tails are fitted by maximum likelihood, above each sample's own quantile. The training sample
    is as large as the sample. The thesis states none of the three.
  - >-
    The thesis does not say what it subtracts from the scores before it fits or tests their tail.
    We subtract their minimum. That was chosen after trying three centrings (none, the threshold, the
    minimum), as the one that fits the text best, so agreement with the text is no independent check.
  - >-
    The thresholds w of the Taillardat index are not stated. We take 20 evenly spaced quantile
    levels from that of u to 0.99, and select the sample anew at each. That direct reading does not
    give Tables 4.3 and C.1, nor Figures 4.3 and C.1. The reading that does keeps the sample of u, and
    subtracts the climatological score at u. It was found by looking for a match, as the best of six.
  - >-
    The climatological index is 0 by definition. We read "equal to 0" as a climatological p-value of
    at least 2e-10, below which R's extremeIndex 0.0.2 rounds it to 0. That version takes
    1 - p/p_clim. Version 0.0.3 takes 1 - T_clim/T, of the Cramér-von Mises statistics. Both are offered.
  - >-
    The shuffle index is the mean shuffled score less the mean score. Its sample size is not stated.
    We take 1,000, the smaller of the chapter's two.
  - >-
    The climatological forecaster of the Pareto models has no closed form. A mixture over 100
    quantiles of the information stands in for it.
nothing_to_compute:
  Figure 1.1: an illustration of a climatological density, with no stated setting.
  Figure 1.2: an illustration of two forecasters' resolution, with no stated setting.
  Figure 1.3: a diagram of the research.
  Figure 2.1: an illustration of a climatological density, with no stated setting.
  Figure 2.2: an illustration of three forecasts, with no stated setting.
  Figure 2.3: a diagram of the CRPS as an area.
  Table 3.1: a definition. It is the process and the forecasters normal_normal.
  Table 4.1: a definition of the Gamma-Exponential model.
  Table 4.2: a definition, two forecasters of Table 4.1.
  Table 5.1: a definition of the Uniform-Pareto model.
  Table 5.2: a definition of the B(5, 1)-Pareto model.
  Table 5.3: a definition of the B(1, 5)-Pareto model.
  Figure C.7: it repeats Figure 4.2.
  Table F.1: a definition. It is the process and the forecasters normal_normal.
names:
  hamill: Hamill's
  hamill_unfocused: Hamill's unfocused
  sign_biased: sign-biased
  overdispersed_sign_biased: overdispersed, sign-biased
  I 1.5: type I, power 1.5
  I 4: type I, power 4
  II 2: type II, power 2
  II 4: type II, power 4
  III |x-y|: type III, |x − y|
  III 1+|x-y|: type III, 1 + |x − y|
colours:
  perfect: black
  climatological: vermilion
  unfocused: blue
  extremist: green
  underdispersed: orange
  overdispersed: purple
  hamill: sky
