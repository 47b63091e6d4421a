# A stand-in for the data of section 4.3, in knots: as many stations, two years of history and 291
# days to score. The constants follow the thesis's description of its data.
seed: 1
data:
  simulate:
    times: 1021
    sites: 83
    by_site:
      climate: LogNormal(2.2, 0.2)  # the typical daily maximum wind
      bias: LogNormal(0.05, 0.15)  # the weather model misjudges the site
      gustiness: Gamma(25, 80)  # the mean gust factor, less 1
    by_time:
      weather: Normal(0, 0.22)  # shared by all stations, and forecast
      surprise: Normal(0, 0.08)  # shared, and not forecast
    by_case:
      signal: LogNormal(log(climate) + weather, 0.22)
      uncertainty: Gamma(8, 8)  # links the spread to the error
      speed: Gamma(12 / uncertainty, 12 / (uncertainty * signal * exp(surprise)))
      centre: LogNormal(log(signal * bias), 0.12)  # an error that all members share
      member: draws(LogNormal(log(centre), 0.16 * uncertainty), 8)
      excess: Gamma(6, 6 / gustiness)
      wind: where(speed < 2.5, 0, round(speed))  # a calm is reported as 0
      gust: round(speed * (1 + excess))
  time: time
  columns:
    members: columns("member_*")
    history: time <= 730
  evaluate: not history
stand_in: true
notes:
  - A simulated station network stands in for the data of Lerch (2012).
