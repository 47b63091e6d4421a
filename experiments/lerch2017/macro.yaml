defaults:
  - /lerch2017/_macro
  - _self_
title: Real-time forecasts of US GDP growth and inflation
seconds: 130
notes:
  - >-
    Data: the Philadelphia Fed's Real-Time Data Set for Macroeconomists (philadelphiafed.org), and the
    Treasury bill rate from FRED (fred.stlouisfed.org). The priors are ours.
data:
  published: >-
    The workbooks are in the Real-Time Data Set for Macroeconomists of the Federal Reserve Bank of
    Philadelphia (https://www.philadelphiafed.org), under these names. The monthly file needs the
    columns month and tb3ms, the series TB3MS at https://fred.stlouisfed.org.
  real_time:
    vintages: {output: ROUTPUTQvQd.xlsx, prices: PQvQd.xlsx, unemployment: rucQvMd.xlsx}
    monthly:
      bill: {file: us_unrate_tbill_monthly.csv, column: tb3ms, time: month}
    estimate: 2
  covers: [1985Q1, 2011Q2]
  columns:
    growth: 100 * log(output / previous(output))
    price_change: 100 * log(prices / previous(prices))

# A CRPS may be 5% off. A forecast whose scale is 5% off has a log score about 0.05 off.
reproduces:
  Figure 8:
    caption: Second estimates of GDP growth and inflation
    figures: [figure_8]
    beside: true
    claims:
      - says: About 10% of the quarters are extreme.
        binding: false
        holds: >-
          0.08 < value("Extreme share", horizon=1) < 0.12
  Figure 9:
    caption: One-quarter forecasts of GDP growth, and how the chains mixed
    figures: [figure_9]
    beside: true
    note: The paper's baseline intervals widen substantially at the revisions of 1992 and 1996. Under the direct reading ours do not.
    claims:
      - says: The models with constant volatility generally have wider intervals.
        binding: false
        holds: >-
          value("Width90", "AR", statistic="mean", variable="GDP growth", horizon=1)
          > value("Width90", "AR-TVP-SV", statistic="mean", variable="GDP growth", horizon=1)
          and value("Width90", "VAR", statistic="mean", variable="GDP growth", horizon=1)
          > value("Width90", "VAR-TVP-SV", statistic="mean", variable="GDP growth", horizon=1)
  Table 5:
    beside: true
    cause: &plain Other priors and samples than the paper's. The matched reading comes nearer.
    caption: Mean CRPS and LogS; the paper's LogS is that of a normal approximation
    note: >-
      A forecast counts if its origin and its target are both in 1985Q1 to 2011Q2, which leaves 103
      at k = 4. The bill rate starts in 1959, and so do the VAR models' samples. Our VAR
      models shrink their coefficients by priors of our choice, and score better than the paper's.
    table:
      tolerance: {relative: 0.05}
      recorded: {within: 16, rms: 0.0966, allowance: {within: 1, rms: 0.0039}}
      tolerances:
        LogS, k = 1: {absolute: 0.05}
        LogS, k = 4: {absolute: 0.05}
      printed:
        variable = GDP growth, AR: 0.330 0.359 1.044 1.120 - -
        variable = GDP growth, AR-TVP-SV: 0.292 0.329 0.833 1.019 - -
        variable = GDP growth, VAR: 0.385 0.402 1.118 1.163 - -
        variable = GDP growth, VAR-TVP-SV: 0.359 0.420 0.997 1.257 - -
        variable = inflation, AR: 0.167 0.187 0.224 0.374 - -
        variable = inflation, AR-TVP-SV: 0.143 0.156 0.047 0.175 - -
        variable = inflation, VAR: 0.170 0.198 0.235 0.428 - -
        variable = inflation, VAR-TVP-SV: 0.162 0.201 0.179 0.552 - -
    claims:
      - says: AR-TVP-SV outperforms the baseline AR model.
        binding: false
        holds: >-
          value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean") < value(["CRPS", "LogS_normal"], "AR", statistic="mean")
      - says: AR-TVP-SV is the best for GDP growth at k = 1.
        binding: false
        holds: >-
          value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="GDP growth", horizon=1)
          < value(["CRPS", "LogS_normal"], "AR", statistic="mean", variable="GDP growth", horizon=1)
          and value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="GDP growth", horizon=1)
          < value(["CRPS", "LogS_normal"], "VAR", statistic="mean", variable="GDP growth", horizon=1)
          and value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="GDP growth", horizon=1)
          < value(["CRPS", "LogS_normal"], "VAR-TVP-SV", statistic="mean", variable="GDP growth", horizon=1)
      - says: AR-TVP-SV is the best for GDP growth at k = 4.
        binding: false
        holds: >-
          value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="GDP growth", horizon=4)
          < value(["CRPS", "LogS_normal"], "AR", statistic="mean", variable="GDP growth", horizon=4)
          and value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="GDP growth", horizon=4)
          < value(["CRPS", "LogS_normal"], "VAR", statistic="mean", variable="GDP growth", horizon=4)
          and value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="GDP growth", horizon=4)
          < value(["CRPS", "LogS_normal"], "VAR-TVP-SV", statistic="mean", variable="GDP growth", horizon=4)
      - says: AR-TVP-SV is the best for inflation at k = 1.
        binding: false
        holds: >-
          value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="inflation", horizon=1)
          < value(["CRPS", "LogS_normal"], "AR", statistic="mean", variable="inflation", horizon=1)
          and value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="inflation", horizon=1)
          < value(["CRPS", "LogS_normal"], "VAR", statistic="mean", variable="inflation", horizon=1)
          and value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="inflation", horizon=1)
          < value(["CRPS", "LogS_normal"], "VAR-TVP-SV", statistic="mean", variable="inflation", horizon=1)
      - says: AR-TVP-SV is the best for inflation at k = 4.
        binding: false
        holds: >-
          value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="inflation", horizon=4)
          < value(["CRPS", "LogS_normal"], "AR", statistic="mean", variable="inflation", horizon=4)
          and value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="inflation", horizon=4)
          < value(["CRPS", "LogS_normal"], "VAR", statistic="mean", variable="inflation", horizon=4)
          and value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean", variable="inflation", horizon=4)
          < value(["CRPS", "LogS_normal"], "VAR-TVP-SV", statistic="mean", variable="inflation", horizon=4)
      - says: The tests of AR-TVP-SV against AR have p-values of 0.00 to 0.06, except for the LogS of GDP growth at k = 4.
        binding: false
        holds: >-
          all(value("CRPS", statistic="p_value") < 0.065)
          and all(value("LogS_normal", statistic="p_value", horizon=1) < 0.065)
          and value("LogS_normal", statistic="p_value", variable="inflation", horizon=4) < 0.065
      - says: By the LogS of GDP growth at k = 4, AR-TVP-SV and AR do not differ significantly (the paper has a p-value of 0.37).
        binding: false
        holds: >-
          value("LogS_normal", statistic="p_value", variable="GDP growth", horizon=4) > 0.065
      - says: The VAR models fail to outperform the simpler AR models.
        binding: false
        holds: >-
          value(["CRPS", "LogS_normal"], "VAR", statistic="mean") > value(["CRPS", "LogS_normal"], "AR", statistic="mean")
          and value(["CRPS", "LogS_normal"], "VAR-TVP-SV", statistic="mean") > value(["CRPS", "LogS_normal"], "AR-TVP-SV", statistic="mean")
  Table 6:
    beside: true
    cause: *plain
    caption: Mean CRPS and LogS over the extreme quarters only
    table:
      tolerance: {relative: 0.05}
      recorded: {within: 14, rms: 0.156, allowance: {within: 5, rms: 0.028}}
      tolerances:
        rLogS, k = 1: {absolute: 0.05}
        rLogS, k = 4: {absolute: 0.05}
      printed:
        variable = GDP growth, AR: 0.654 0.870 1.626 2.010 - -
        variable = GDP growth, AR-TVP-SV: 0.659 0.970 2.016 3.323 - -
        variable = GDP growth, VAR: 0.827 0.924 2.072 2.270 - -
        variable = GDP growth, VAR-TVP-SV: 0.798 0.978 2.031 2.409 - -
        variable = inflation, AR: 0.214 0.157 0.484 0.296 - -
        variable = inflation, AR-TVP-SV: 0.236 0.179 0.619 0.327 - -
        variable = inflation, VAR: 0.203 0.147 0.424 0.317 - -
        variable = inflation, VAR-TVP-SV: 0.302 0.247 0.950 0.849 - -
    claims:
      - says: For GDP growth, the restricted scores find the baseline AR model best.
        binding: false
        holds: >-
          value(["rCRPS", "rLogS_normal"], "AR", statistic="mean", variable="GDP growth")
          < value(["rCRPS", "rLogS_normal"], "AR-TVP-SV", statistic="mean", variable="GDP growth")
          and value(["rCRPS", "rLogS_normal"], "AR", statistic="mean", variable="GDP growth")
          < value(["rCRPS", "rLogS_normal"], "VAR", statistic="mean", variable="GDP growth")
          and value(["rCRPS", "rLogS_normal"], "AR", statistic="mean", variable="GDP growth")
          < value(["rCRPS", "rLogS_normal"], "VAR-TVP-SV", statistic="mean", variable="GDP growth")
      - says: For inflation, VAR has the lowest rCRPS, as the table shows (the text says AR).
        binding: false
        holds: >-
          value("rCRPS", "VAR", statistic="mean", variable="inflation")
          < value("rCRPS", "AR", statistic="mean", variable="inflation")
          and value("rCRPS", "VAR", statistic="mean", variable="inflation")
          < value("rCRPS", "AR-TVP-SV", statistic="mean", variable="inflation")
          and value("rCRPS", "VAR", statistic="mean", variable="inflation")
          < value("rCRPS", "VAR-TVP-SV", statistic="mean", variable="inflation")
      - says: For GDP growth, the restricted scores prefer AR to AR-TVP-SV.
        binding: false
        holds: >-
          value(["rCRPS", "rLogS_normal"], "AR", statistic="mean", variable="GDP growth")
          < value(["rCRPS", "rLogS_normal"], "AR-TVP-SV", statistic="mean", variable="GDP growth")
      - says: For inflation, the restricted scores prefer AR to AR-TVP-SV.
        binding: false
        holds: >-
          value(["rCRPS", "rLogS_normal"], "AR", statistic="mean", variable="inflation")
          < value(["rCRPS", "rLogS_normal"], "AR-TVP-SV", statistic="mean", variable="inflation")
      - says: Under the restricted scores, all four models seem to forecast inflation better at k = 4 than at k = 1.
        binding: false
        holds: >-
          value(["rCRPS", "rLogS_normal"], statistic="mean", variable="inflation", horizon=4)
          < value(["rCRPS", "rLogS_normal"], statistic="mean", variable="inflation", horizon=1)
  Table 7:
    beside: true
    cause: *plain
    caption: Mean twCRPS, with the indicator and the Gaussian weight
    note: For GDP growth with the Gaussian weight, the authors' slides have about twice these printed values.
    table:
      tolerance: {relative: 0.05}
      recorded: {within: 5, rms: 0.0291, allowance: {within: 1, rms: 0.00018}}
      printed:
        variable = GDP growth, AR: 0.062 0.068 0.053 0.057
        variable = GDP growth, AR-TVP-SV: 0.052 0.062 0.048 0.055
        variable = GDP growth, VAR: 0.062 0.062 0.054 0.054
        variable = GDP growth, VAR-TVP-SV: 0.059 0.080 0.053 0.065
        variable = inflation, AR: 0.026 0.032 0.068 0.075
        variable = inflation, AR-TVP-SV: 0.018 0.018 0.059 0.065
        variable = inflation, VAR: 0.027 0.033 0.072 0.081
        variable = inflation, VAR-TVP-SV: 0.022 0.037 0.067 0.081
    claims:
      - says: By the twCRPS too, AR-TVP-SV outperforms AR.
        binding: false
        holds: >-
          value(["twCRPS", "twCRPS_gaussian"], "AR-TVP-SV", statistic="mean")
          < value(["twCRPS", "twCRPS_gaussian"], "AR", statistic="mean")
      - says: By the twCRPS, AR-TVP-SV is predominantly the best (in over half of the columns).
        binding: false
        holds: >-
          mean(value(["twCRPS", "twCRPS_gaussian"], "AR-TVP-SV", statistic="mean")
          < value(["twCRPS", "twCRPS_gaussian"], "AR", statistic="mean")
          and value(["twCRPS", "twCRPS_gaussian"], "AR-TVP-SV", statistic="mean")
          < value(["twCRPS", "twCRPS_gaussian"], "VAR", statistic="mean")
          and value(["twCRPS", "twCRPS_gaussian"], "AR-TVP-SV", statistic="mean")
          < value(["twCRPS", "twCRPS_gaussian"], "VAR-TVP-SV", statistic="mean")) > 0.5
      - says: The p-values under the twCRPS generally are larger than under the CRPS (for AR against AR-TVP-SV, in over half of the settings).
        binding: false
        holds: >-
          mean(value("twCRPS", statistic="p_value") > value("CRPS", statistic="p_value")) > 0.5
      - says: Forecasts for the current quarter are more skilful than those four quarters ahead.
        binding: false
        holds: >-
          value(["twCRPS", "twCRPS_gaussian"], statistic="mean", horizon=1)
          <= value(["twCRPS", "twCRPS_gaussian"], statistic="mean", horizon=4)
  Verification:
    beside: true
    cause: *plain
    source: lerch_talk
    caption: GDP growth; these values are also in Tables 5 and 6 of the paper
    table:
      where: {statistic: mean, variable: GDP growth, forecaster: [AR, AR-TVP-SV]}
      columns:
        CRPS, h = 1: {score: CRPS, horizon: 1}
        CRPS, h = 4: {score: CRPS, horizon: 4}
        LogS, h = 1: {score: LogS_normal, horizon: 1}
        LogS, h = 4: {score: LogS_normal, horizon: 4}
        R-CRPS, h = 1: {score: rCRPS, horizon: 1}
        R-CRPS, h = 4: {score: rCRPS, horizon: 4}
        R-LogS, h = 1: {score: rLogS_normal, horizon: 1}
        R-LogS, h = 4: {score: rLogS_normal, horizon: 4}
      tolerance: {relative: 0.05}
      recorded: {within: 14, rms: 0.0386, allowance: {within: 1, rms: 0.033}}
      tolerances:
        LogS, h = 1: {absolute: 0.05}
        LogS, h = 4: {absolute: 0.05}
        R-LogS, h = 1: {absolute: 0.05}
        R-LogS, h = 4: {absolute: 0.05}
      repeats: ["CRPS, h = 1", "CRPS, h = 4", "LogS, h = 1", "LogS, h = 4", "R-CRPS, h = 1", "R-CRPS, h = 4", "R-LogS, h = 1", "R-LogS, h = 4"]
      printed:
        AR: 0.330 0.359 1.044 1.120 0.654 0.870 1.626 2.010
        AR-TVP-SV: 0.292 0.329 0.833 1.019 0.659 0.970 2.016 3.323
  Verification with proper weighted scoring rules:
    beside: true
    cause: *plain
    source: lerch_talk
    caption: Mean twCRPS for GDP growth; with the Gaussian weight the slides differ from Table 7 of the paper
    table:
      where: {statistic: mean, variable: GDP growth, forecaster: [AR, AR-TVP-SV]}
      columns:
        Indicator, h = 1: {score: twCRPS, horizon: 1}
        Indicator, h = 4: {score: twCRPS, horizon: 4}
        Gaussian, h = 1: {score: twCRPS_gaussian, horizon: 1}
        Gaussian, h = 4: {score: twCRPS_gaussian, horizon: 4}
      tolerance: {relative: 0.05}
      recorded: {within: 7, rms: 0.00236, allowance: {within: 1, rms: 0.00023}}
      repeats: ["Indicator, h = 1", "Indicator, h = 4"]
      printed:
        AR: 0.062 0.068 0.111 0.120
        AR-TVP-SV: 0.052 0.062 0.101 0.115
