defaults:
  - /taillardat_review/taillardat_index
  - _self_
title: The Taillardat index over the threshold, if the sample is not selected anew
notes:
  - The original study leaves details of the method open. This reading was found by looking for a match with its results, as the best of six tried.
analysis:
  define:
    # The scores less the climatological score at u.
    climate: of(CRPS, "climatological") - crps(GPD(0, 1, 0.25), u)
    fit: fit_tail(climate, u, given=outcome, centring="none")
    index: taillardat_index(CRPS - crps(GPD(0, 1, 0.25), u), climate, w, fit, reselect=false)
  values:
    log10 p-value: taillardat_log_pvalue(CRPS - crps(GPD(0, 1, 0.25), u), w, fit, reselect=false) / log(10)
    index of statistics: taillardat_index(CRPS, of(CRPS, "climatological"), w, fit_tail(outcome, u), version="statistic")

reproduces:
  Figure 4.3:
    beside: false
    note: >-
      This reading was found by looking for a match, and is that of Tables 4.3 and C.1. The thesis's climatological
      index jumps to 1, where R would round its p-value to 0. Ours comes from log p-values and stays 0, so
      the p-values are shown too.
    claims:
      - says: The perfect forecaster's index stays between 0 and 1.
        holds: value(forecaster="perfect", statistic="in range") == 1
      - says: As w moves away from u, the climatological scores stop following the fitted tail.
        holds: >-
          min(value(forecaster="climatological", statistic="log10 p-value"))
          < value(forecaster="climatological", statistic="log10 p-value", position=0.75) - 2
