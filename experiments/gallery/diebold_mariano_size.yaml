title: Size of the Diebold–Mariano test, after Diebold and Mariano (1995)
replications: 5000
sweep:
  n: [8, 16, 32, 64, 128, 256]
  rho: [0, 0.5, 0.9]          # between the two errors
  theta: [0, 0.5, 0.9]        # of each error's MA(1)
burn_in: 1
latent:
  u: Normal(0, 1)
  v: Normal(rho * u, sqrt(1 - rho**2))
outcome: 0                    # so that a point forecast is its own error
forecasters:
  first: (u + theta * previous(u)) / sqrt(1 + theta**2)
  second: (v + theta * previous(v)) / sqrt(1 + theta**2)
scores: {squared error: squared_error}
analysis: {kind: rejection_rates, horizon: 2, level: 0.1, negative_variance: reject, both_directions: true}
names: {rho: ρ, theta: θ}
figures:
  size: {where: {statistic: rejected}, x: n, xscale: log, lines: theta, columns: rho, ylim: [0, null]}
reproduces:
  Size:
    caption: Two equally good forecasters, one lag, at 10%
    figures: [size]
    claims:
      - says: At n = 8 the test rejects over twice as often as it should.
        holds: value(statistic="rejected", n=8) > 0.2
      - says: At n = 256 the size is within two points of 10%, whatever rho and theta.
        holds: abs(value(statistic="rejected", n=256) - 0.1) < 0.02
