title: A Murphy diagram, after Ehm, Gneiting, Jordan and Krüger (2016)
replications: 100
n: 1000
sweep:
  theta: linspace(-3, 3, 25)
latent:
  mu: Normal(0, 1)
outcome: Normal(mu, 1)
forecasters:
  perfect: Normal(mu, 1)
  climatological: Normal(0, sqrt(2))
  sign-reversed: Normal(-mu, 1)
scores: {elementary: elementary_mean(theta)}
figures:
  murphy: {x: theta, lines: forecaster, xlabel: Threshold θ, ylabel: Mean elementary score}
reproduces:
  Murphy diagram:
    caption: Elementary scores of the mean
    figures: [murphy]
    claims:
      - says: At θ = 0, twice the scores are c − φ(0), c and c + φ(0), with c = √2 φ(0).
        holds: abs(2 * value(theta=0) - [0.16525, 0.56419, 0.96313]) < 8 * mcse(theta=0)
      - says: At θ = 1, twice the scores are 0.11633, 0.19964 and 0.60027.
        holds: abs(2 * value(theta=1) - [0.11633, 0.19964, 0.60027]) < 8 * mcse(theta=1)
      - says: The perfect forecaster is never behind.
        holds: value(forecaster="perfect") <= value(forecaster="climatological") + mcse(forecaster="perfect")
