"""The size and the power of `evaluate`'s default test, on simulated hubs.

It takes the scores by time straight to the test. The tests check that `evaluate` does the same.
"""

import numpy as np
from scipy import stats

from benchmarks.measuring import Report
from benchmarks.panel import HORIZONS, by_time, panel
from simstudy.inference import variances
from simstudy.inference.mean_difference import default_test

PANELS, LEVEL = 2000, 0.05
MOST_SIZE, LEAST_POWER = 0.07, 0.2
WEEKS = (4, 8, 12, 16, 20, 24, 27, 30, 32, 40, 45, 50, 60)


def draws(weeks: int, **design):
    rng = np.random.default_rng(weeks)
    return [by_time(panel(rng, weeks, **design)) for _ in range(PANELS)]


def p_value(first, second, sizes) -> float:
    times = variances.effective_times(sizes)
    return default_test(first[np.newaxis], second[np.newaxis], len(HORIZONS), times).pvalue.item()


def rejections(panels) -> float:
    return np.mean([p_value(*series, sizes) < LEVEL for series, sizes in panels])


def coverage(panels) -> tuple[float, float]:
    """Of a mean score, by two standard errors and by the number that the run's note gives."""
    series = np.array([own[0] for own, _ in panels])
    means, times = series.mean(axis=1), series.shape[1]
    estimator = variances.default_for(series[0], len(HORIZONS))
    errors = np.sqrt(estimator.of_sum(series - means[:, np.newaxis])) / times
    misses = np.abs(means - means.mean()) / errors
    return np.mean(misses < 2), np.mean(misses < stats.t.ppf(0.975, estimator.degrees))


def best_beats_baseline(panels) -> float:
    def beats(series, sizes) -> bool:
        best = series.mean(axis=1).argmin()
        return best > 0 and (len(series) - 1) * p_value(series[best], series[0], sizes) < LEVEL

    return np.mean([beats(*own) for own in panels])


def measure() -> Report:
    columns = ["weeks", "rejections, %", "cover of ± 2 errors, %", "cover of the noted interval, %"]
    report = Report("The default test on a hub", columns)
    for weeks in WEEKS:
        size = rejections(panels := draws(weeks))
        report.require(size <= MOST_SIZE, f"it rejects {size:.1%} at {weeks} weeks.")
        report.rows.append([str(weeks), *(f"{100 * own:.1f}" for own in (size, *coverage(panels)))])
    power = rejections(draws(30, noise=(1, 1.5), persistence=0.8))
    report.require(power >= LEAST_POWER, f"its power is {power:.1%}.")
    chosen = best_beats_baseline(draws(30, noise=(1,) * 20))
    report.require(chosen <= LEVEL, f"the best of 20 beats the baseline in {chosen:.1%}.")
    report.notes.append(
        f"At 30 weeks, the power against persistent errors half as large again is {power:.1%}. "
        f"The best of 20 equal models beats the baseline in {chosen:.1%}. {PANELS:,} hubs each."
    )
    return report
