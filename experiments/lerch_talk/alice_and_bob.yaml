defaults:
  - /process: standard_normal
  - _self_
title: Alice and Bob, over all cases and over the ten largest
seed: 1
# The talk has one sample. The ten largest of a sample are dependent, so their standard error has
# to come from the spread between replications, which takes 30 or more.
replications: 100
n: 10000
seconds: 1.5
forecasters:
  Alice: Normal(0, 1)
  Bob: Normal(4, 1)
scores:
  CRPS: crps
  LogS: logs
  rCRPS: restricted(crps, largest(10))
  rLogS: restricted(logs, largest(10))
analysis:
  kind: mean_scores

figures:
  toy_example:
    title: Mean scores of Alice and Bob, on standard normal outcomes
    mark: bar
    where: {statistic: mean}
    x: score
    lines: forecaster
    columns:
      All cases: {score: [CRPS, LogS]}
      The ten largest outcomes: {score: [rCRPS, rLogS]}
    ylim: [0, null]

reproduces:
  Toy example:
    caption: Mean scores over all cases, and restricted to the ten largest
    figures: [toy_example]
    table:
      columns: [CRPS, LogS, rCRPS, rLogS]
      size: {n: 10000}
      printed:
        Alice: 0.56 1.42 2.70 6.29
        Bob: 3.53 9.36 0.46 1.21
      differences:
        - row: Bob
          column: CRPS
          kind: misprint
          right: "3.438"
          why: The printed 3.53 is some 9 of the talk's standard errors from the expected score.
    claims:
      - says: Alice, who is right, wins over all cases.
        holds: value(["CRPS", "LogS"], "Alice") < value(["CRPS", "LogS"], "Bob")
      - says: Bob wins on the ten largest outcomes.
        holds: value(["rCRPS", "rLogS"], "Bob") < value(["rCRPS", "rLogS"], "Alice")
