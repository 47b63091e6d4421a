defaults:
  - /lerch2017/_macro
  - _self_
title: Forecasts of US GDP growth and inflation, on final-vintage stand-in data
seconds: 110
on_request: true  # It is long, and the results on the real data are stored.
stand_in: true
notes:
  - >-
    Revised stand-in data (1959 to 2009, with inflation in consumer prices), so the results are not
    comparable with the paper's. The priors are ours.
data:
  dataset: us_quarterly
  columns:
    growth: 100 * log(realgdp / previous(realgdp))
    price_change: 100 * log(cpi / previous(cpi))
    unemployment: unemp
    bill: tbilrate

reproduces:
  Figure 8:
    caption: "Stand-in data: the observations"
    figures: [figure_8]
  Figure 9:
    caption: "Stand-in data: forecasts of GDP growth, and how the chains mixed"
    figures: [figure_9]
  Table 5:
    caption: "Stand-in data: mean CRPS and LogS, the latter by the normal approximation and exactly"
  Table 6:
    caption: "Stand-in data: mean CRPS and LogS over the extreme quarters only"
  Table 7:
    caption: "Stand-in data: mean twCRPS"
