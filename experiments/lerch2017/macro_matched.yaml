defaults:
  - /lerch2017/macro
  - _self_
title: Real-time forecasts of US GDP growth and inflation, under the reading that matches the paper
seconds: 900
on_request: true
notes:
  - >-
    Data: the Philadelphia Fed's Real-Time Data Set for Macroeconomists (philadelphiafed.org), and the
    bill rate from FRED and the Federal Reserve Board.
  - This reading of the paper was found by looking for a match with its results. It joins vintages of the data without rebasing them.
  - The chains of VAR-TVP-SV have not converged.
names: {joint_draws: draws of VAR-TVP-SV, joint_burn: draws of its burn-in}
parameters:
  draws: 5000
  burn: 500
  joint_draws: 300   # A sweep of VAR-TVP-SV takes ten times as long with the paper's steps.
  joint_burn: 100
full:
  parameters: {joint_draws: 5000, joint_burn: 500}
data:
  published: >-
    See lerch2017/macro. It also needs the bill rate's quarterly means from 1955 to 1958, in the
    columns quarter and tb3ms.
  real_time:
    monthly:
      bill:
        earlier: {file: us_tbill_quarterly_1953_1958.csv, column: tb3ms, time: quarter}
    final: [unemployment]
    fill_unrebased: true
  keep: decimal_year() >= 1954.75   # Growth starts in 1955Q1.
forecasters:
  AR: expanding(AR(lags, draws=draws, own_lag=0), horizon=horizon)
  AR-TVP-SV: expanding(AR_TVP_SV(lags, draws=draws, burn=burn, steps="paper"), horizon=horizon)
  VAR: >-
    expanding(VAR(4, predictors=series, draws=draws, own_lag=0), horizon=horizon,
    growth=growth, price_change=price_change, unemployment=unemployment, bill=bill)
  VAR-TVP-SV: >-
    expanding(VAR_TVP_SV(2, predictors=series, draws=joint_draws, burn=joint_burn, steps="paper"), horizon=horizon,
    growth=growth, price_change=price_change, unemployment=unemployment, bill=bill)

figures:
  figure_9:
    more_notes: ["The intervals of AR and VAR widen in 1992 and 1996, where the vintages are joined."]

reproduces:
  Figure 8: {beside: false}
  Figure 9:
    beside: false
    note: The baseline intervals widen in the vintages that start late, as the paper's do in 1992 and 1996.
  Table 5:
    beside: false
    note: >-
      The sample from 1955, a prior mean of zero and final unemployment follow second-hand notes on
      Clark and Ravazzolo (2015). The eleven vintages that start in 1959 take their earlier levels from
      the vintage before, with no rebasing. That is our inference, the better of two readings tried
      with these settings. The TVP-SV models have the paper's steps, under priors of our own.
    cause: >-
      VAR-TVP-SV follows equation 4.5, but no single prior for its drift gives the paper's values, and
      ours is not tuned. Its chains have not converged: their median effective size is 8 of 300 draws,
      and R-hat reaches over 1.4.
    table: {recorded: {within: 24, rms: 0.0861, allowance: {within: 1, rms: 0.013}}}
  Table 6:
    beside: false
    cause: For VAR-TVP-SV, see Table 5. For the other three models, the cause is not known.
    table: {recorded: {within: 20, rms: 0.143, allowance: {within: 4, rms: 0.056}}}
  Table 7:
    beside: false
    cause: >-
      The eight GDP cells with the Gaussian weight are about half of ours, which match the authors'
      slides. Of the rest, see Table 5 for VAR-TVP-SV; for the others the cause is not known.
    table: {recorded: {within: 11, rms: 0.03, allowance: {within: 1, rms: 0.00065}}}
  Verification:
    beside: false
    cause: Our conjecture is the priors of AR-TVP-SV.
    table: {recorded: {within: 15, rms: 0.0282, allowance: {within: 1, rms: 0.023}}}
  Verification with proper weighted scoring rules:
    beside: false
    table: {recorded: {within: 8, rms: 0.000679, allowance: {within: 1, rms: 0.00011}}}
