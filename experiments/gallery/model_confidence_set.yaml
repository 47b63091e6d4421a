title: The 90% model confidence set, after Hansen, Lunde and Nason (2011)
notes: [Each set rests on 200 bootstrap resamples.]
replications: 300
n: 250
latent:
  mu: Normal(0, 1)
outcome: Normal(mu, 1)
forecasters:
  no bias: Normal(mu, 1)
  bias 0.1: Normal(mu + 0.1, 1)
  bias −0.2: Normal(mu - 0.2, 1)
  bias 0.3: Normal(mu + 0.3, 1)
  bias −0.5: Normal(mu - 0.5, 1)
scores: {CRPS: crps}
analysis: {kind: model_confidence_set, level: 0.1, resamples: 200, block_length: 1}
figures:
  included: {where: {statistic: included}, x: forecaster, mark: point, ylim: [0, 1.02]}
reproduces:
  The set:
    caption: How often each forecaster stays in it
    figures: [included]
    claims:
      - says: The best forecaster stays in at least 90% of the sets.
        holds: value("CRPS", "no bias", statistic="included") >= 0.9
      - says: The larger the bias, the less often a forecaster stays in the set.
        holds: diff(value(statistic="included")) < 0
