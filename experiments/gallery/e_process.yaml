title: A sequential test of probability forecasts, after Henzi and Ziegel (2022)
replications: 5000
common_draws: true
sweep:
  mu: [0.5, 0.6, 0.7]
  n: range(100, 601, 100)
latent:
  p: Uniform(0, 1)
  q: Uniform(0, 1)
  b: (p + q) / 2                # the probability at which the two are equally good
outcome: Binomial(1, b + 2 * (mu - 0.5) * (q - b))
forecasters: {first: p, second: q}
scores: {Brier: squared_error}
analysis:
  kind: statistics
  power: 0.8
  values:
    e-process: sample_max(cumsum(log((1 - outcome - (b + q) / 2) / (1 - outcome - b)))) >= log(20)
also:
  - {kind: rejection_rates, alternative: one-sided, favouring: [second], power: 0.8, tests: {t-test: 'diebold_mariano(correction="harvey")'}}
names: {mu: μ}
figures:
  power:
    x: n
    lines: mu
    ylabel: Rejection rate
    horizontal: {Nominal level: 0.05, 80% power: 0.8}
    panels:
      "E-process, stopped at 20": {statistic: e-process}
      One-sided t-test: {statistic: preferred}
reproduces:
  Power:
    caption: Rejections in favour of the second forecaster, at 5%
    figures: [power]
    claims:
      - says: By n = 600 the e-process has rejected in 5% of the samples at μ = 0.5, and in 93% at 0.7.
        holds: abs(value(statistic="e-process", n=600, mu=[0.5, 0.7]) - [0.048, 0.931]) < 0.015
      - says: The t-test, which may look only once, rejects at n = 600 in 5% of the samples at μ = 0.5, and in 99.5% at 0.7.
        holds: abs(value(statistic="preferred", n=600, mu=[0.5, 0.7]) - [0.047, 0.995]) < [0.015, 0.005]
