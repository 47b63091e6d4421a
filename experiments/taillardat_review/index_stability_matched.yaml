defaults:
  - /taillardat_review/index_stability
  - _self_
title: How often the climatological Taillardat index is 0, if the sample is not selected anew
replications: 100
seconds: 15
notes:
  - The original study leaves details of the method open. This reading was found by looking for a match with its results, as the best of six tried.
analysis:
  define:
    # The scores less the score at u.
    crps_int: of(CRPS, "climatological") - crps(GPD(0, 1, 0.25), u)
    crps_obs: empirical_score(crps, outcome) - empirical_score(crps, outcome, at=u)
    crps_train: empirical_score(crps, training) - empirical_score(crps, training, at=u)
    fit_int: fit_tail(crps_int, u, given=outcome, centring="none")
    fit_obs: fit_tail(crps_obs, u, given=outcome, centring="none")
    fit_train: fit_tail(crps_train, u, given=outcome, centring="none")
    # 50 of the exceedances, evenly spread among them, stand for all.
    w: sample_quantile(outcome, q + (1 - q) * linspace(0.01, 0.99, 50))
  values:
    y/train: 100 * sample_mean(taillardat_log_pvalue(crps_train, w, fit_y, rule, reselect=false) >= least)
    y/int: 100 * sample_mean(taillardat_log_pvalue(crps_int, w, fit_y, rule, reselect=false) >= least)
    obs/obs: 100 * sample_mean(taillardat_log_pvalue(crps_obs, w, fit_obs, rule, reselect=false) >= least)
    train/train: 100 * sample_mean(taillardat_log_pvalue(crps_train, w, fit_train, rule, reselect=false) >= least)
    int/int: 100 * sample_mean(taillardat_log_pvalue(crps_int, w, fit_int, rule, reselect=false) >= least)

reproduces:
  Table 4.3:
    beside: false
    note: &sample >-
      This reading was found by looking for a match. The sample is the scores of all outcomes above u, less
      the score at u. Each threshold w changes only the scale.
      If the thesis did so, the instability that it reports comes from that
      implementation, and not from the index.
    table: {recorded: {within: 30, rms: 1.08, allowance: {within: 1, rms: 0.91}}}
  Table C.1:
    beside: false
    note: *sample
    cause: Monte Carlo error, ours and the thesis's. Over five seeds, from 20 to all 30 values are close.
    table: {recorded: {within: 27, rms: 1.55, allowance: {within: 20, rms: 3}}}
