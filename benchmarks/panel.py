"""Hub-like panels whose models are exactly as good as each other, unless `noise` says otherwise.

The outcome is a seasonal random walk at ten places, which share half of their variance.
Forecasts reach four weeks ahead, so neighbouring weeks have overlapping errors.
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
HORIZONS = np.arange(1, 5)


def panel(rng, weeks, noise=(1, 1), persistence=0.0, places=10):
    """A long table with `weeks` target dates. `noise` is the size of each model's trend error."""

    def shocks(*shape):
        return (rng.normal(size=(*shape, 1)) + rng.normal(size=(*shape, places))) / np.sqrt(2)

    origins = np.arange(weeks - len(HORIZONS) + 1)
    targets = origins[:, None] + HORIZONS
    season = 2 * np.exp(-0.5 * ((np.arange(weeks + 1) - weeks / 2) / (weeks / 6)) ** 2)
    walk = np.linspace(3, 6, places) + 0.1 * shocks(weeks + 1).cumsum(axis=0)
    trend = shocks(len(noise), len(origins))
    for origin in origins[1:]:
        trend[:, origin] = (
            persistence * trend[:, origin - 1] + np.sqrt(1 - persistence**2) * trend[:, origin]
        )
    trend *= 0.04 * np.array(noise)[:, None, None]

    centre = walk[origins, None] + season[targets, None] + trend[:, :, None] * HORIZONS[:, None]
    sd = np.sqrt(0.01 * HORIZONS + 0.0016 * HORIZONS**2)
    quantiles = centre[..., None] + sd[:, None, None] * ndtri(LEVELS)
    model, origin, step, place, level = np.indices(quantiles.shape).reshape(5, -1)
    week = targets[origin, step]
    names = np.array(["baseline", *(f"m{number}" for number in range(1, len(noise)))])
    return pd.DataFrame(
        {
            "model": names[model],
            "location": np.array([f"L{number}" for number in range(places)])[place],
            "horizon": HORIZONS[step],
            "forecast_date": pd.Timestamp("2024-01-06") + pd.to_timedelta(7 * origin, "D"),
            "target_end_date": pd.Timestamp("2024-01-06") + pd.to_timedelta(7 * week, "D"),
            "quantile_level": LEVELS[level],
            "predicted": quantiles.ravel(),
            "observed": walk[week, place] + season[week],
        }
    )


def by_time(rows):
    """Each model's WIS as the default test takes it, and the number of cases at each time."""
    losses = 2 * ((rows.observed <= rows.predicted) - rows.quantile_level)
    losses *= rows.predicted - rows.observed
    count = len(rows) // rows["model"].nunique()
    time = np.unique(rows["target_end_date"].to_numpy()[:count], return_inverse=True)[1]
    sums = np.array([np.bincount(time, own) for own in losses.to_numpy().reshape(-1, count)])
    sizes = np.bincount(time)
    means = sums.sum(axis=1, keepdims=True) / count
    return means + (sums - means * sizes) / sizes.mean(), sizes // len(LEVELS)
