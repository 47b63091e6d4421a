"""Lets a score that needs an ensemble meet the normal forecasts of the scenarios."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from simstudy.distributions import MultivariateNormal, VectorEnsemble
from simstudy.distributions.vectors import VectorForecast
from simstudy.numerics.arrays import Array
from simstudy.scores.combinators import Score

WORD = "_on_members"
COUNT = 64


@functools.cache
def _standard_members(components: int) -> Array:
    """Return evenly spread points whose mean and covariance are exactly the standard normal's."""
    from scipy.stats import qmc

    half = max(COUNT // 2, 2 ** components.bit_length())
    z = special.ndtri(qmc.Sobol(components, seed=0).random(half))
    z = np.vstack([z, -z])
    variances, axes = np.linalg.eigh(z.T @ z / len(z))
    whitened: Array = z @ (axes / np.sqrt(variances)) @ axes.T
    return whitened


def _as_ensemble(forecast: Any) -> Any:
    if not isinstance(forecast, MultivariateNormal):
        return forecast
    offsets = _standard_members(forecast.components) @ forecast.root.mT
    return VectorEnsemble(forecast.loc[..., np.newaxis, :] + offsets)


@dataclass(frozen=True)
class _OnMembers:
    score: Score

    def __call__(self, forecast: Any, y: Any) -> Any:
        return self.score(_as_ensemble(forecast), y)


def on_members(given: Any) -> Any:
    """Return a normal forecast as an ensemble, or a score that is given such ensembles."""
    return _as_ensemble(given) if isinstance(given, VectorForecast) else _OnMembers(given)
