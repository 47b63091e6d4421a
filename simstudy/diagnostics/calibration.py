"""Probabilistic and marginal calibration (Gneiting, Balabdaoui and Raftery, 2007)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, as_distribution
from simstudy.errors import InputError
from simstudy.inference.checks import as_sample, refuse, require_finite, same_cases
from simstudy.numerics.arrays import Array, Index, Shape
from simstudy.numerics.checks import whole_number
from simstudy.numerics.containers import (
    Labels,
    agreed_labels,
    alternatives,
    case_shape,
    labels_of,
    numbers,
)

Seed = np.random.Generator | int


def pit(forecast: Distribution, y: ArrayLike, *, rng: Seed | None = None) -> Array:
    """The probability integral transform F(y−) + V·(F(y) − F(y−)), with V uniform on [0, 1].

    It is uniform if y is drawn from the forecast. For a small ensemble use `rank_histogram`.

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The outcomes; finite.
    rng
        A generator or a seed for V, needed only if an outcome falls on an atom.

    Returns
    -------
    numpy.ndarray
        A value from 0 to 1 for each case.

    References
    ----------
    - Gneiting, Balabdaoui and Raftery (2007). Probabilistic forecasts, calibration and sharpness.
      *Journal of the Royal Statistical Society B* 69.
    - Czado, Gneiting and Held (2009). Predictive model assessment for count data. *Biometrics* 65.

    Examples
    --------
    >>> from simstudy.distributions import Uniform
    >>> pit(Uniform(0, 4), [1, 3]).tolist()
    [0.25, 0.75]
    """
    forecast = as_distribution(forecast)
    y = forecast.on_atoms_hook(_outcomes(y, forecast.shape, forecast.case_labels))
    upper = forecast.cdf(y)
    refuse(np.isnan(upper), "The forecast's cdf", "NaN", "Leave out cases with no forecast.")
    lower = forecast.cdf_below(y) if forecast.has_atoms_hook() else upper
    if lower is upper or not np.any(upper > lower):
        return upper
    if rng is None:
        raise InputError("An outcome falls on an atom, where the PIT is random. Give rng=<a seed>.")
    return lower + np.random.default_rng(rng).random(np.shape(upper)) * (upper - lower)


def ensemble_ranks(
    members: ArrayLike, y: ArrayLike, *, rng: Seed, axis: int | None = None
) -> Index:
    """The rank of y among the m members of an ensemble, with ties broken at random.

    Parameters
    ----------
    members
        The members, on the last axis. One that is NaN is missing, and lowers m for its case.
    y
        The outcomes; finite.
    rng
        A generator or a seed, to break ties.
    axis
        Another axis for the members.

    Returns
    -------
    numpy.ndarray
        A rank from 1 to m + 1 for each case.

    References
    ----------
    - Anderson (1996). A method for producing and evaluating probabilistic forecasts from ensemble
      model integrations. *Journal of Climate* 9.
    - Hamill (2001). Interpretation of rank histograms for verifying ensemble forecasts. *Monthly
      Weather Review* 129.

    Examples
    --------
    >>> ensemble_ranks([[1, 2, 3], [1, np.nan, 3]], [2.5, 9], rng=1).tolist()
    [3, 3]
    """
    members, labels = _members(members, axis)
    y = _outcomes(y, members.shape[:-1], labels)
    return _ranks(members, y, np.random.default_rng(rng))


def _members(members: ArrayLike, axis: int | None) -> tuple[Array, Labels]:
    values, labels = alternatives(members, "The members", axis, lists_them=False)
    return as_sample(values, "members"), labels


def _outcomes(y: ArrayLike, shape: Shape, labels: Labels) -> Array:
    outcomes = numbers(y, "y")
    require_finite(outcomes, "y")
    case_shape("the forecast and y", (shape, outcomes.shape), (labels, labels_of(y)))
    return outcomes


def _ranks(members: Array, y: Array, rng: np.random.Generator) -> Index:
    mend = "Leave out the cases in which every member is missing."
    refuse(np.isnan(members).all(axis=-1), "The ensemble", "missing", mend)
    below = np.count_nonzero(members < y[..., None], axis=-1)
    equal = np.count_nonzero(members == y[..., None], axis=-1)
    ranks: Index = 1 + below + rng.integers(equal + 1)
    return ranks


def rank_histogram(
    members: ArrayLike,
    y: ArrayLike,
    *,
    rng: Seed,
    where: ArrayLike | None = None,
    axis: int | None = None,
) -> Index:
    """How many cases, of those `where` selects, have each of the ranks 1 to M + 1.

    M is the size of the largest ensemble. A case with m < M members has its rank spread at random
    over the same share of the range, so that calibrated ensembles give a flat histogram.

    Parameters
    ----------
    members
        The members, on the last axis. One that is NaN is missing, and lowers m for its case.
    y
        The outcomes; finite.
    rng
        A generator or a seed, to break ties and spread ranks.
    where
        True for the cases to count; by default all.
    axis
        Another axis for the members.

    Returns
    -------
    numpy.ndarray
        The counts of each sample, with the M + 1 ranks on the last axis.

    References
    ----------
    - Anderson (1996). A method for producing and evaluating probabilistic forecasts from ensemble
      model integrations. *Journal of Climate* 9.
    - Hamill (2001). Interpretation of rank histograms for verifying ensemble forecasts. *Monthly
      Weather Review* 129.

    Examples
    --------
    >>> rank_histogram([[1, 2], [1, 2], [1, 2]], [0, 5, 7], rng=1).tolist()
    [1, 0, 2]
    """
    generator = np.random.default_rng(rng)
    members, labels = _members(members, axis)
    ranks = np.atleast_1d(_ranks(members, _outcomes(y, members.shape[:-1], labels), generator))
    agreed_labels("the cases and where", (labels or labels_of(y), labels_of(where)))
    places = np.count_nonzero(~np.isnan(members), axis=-1) + 1
    bins = int(np.max(places, initial=2))
    spread = ((ranks - 1) * bins + generator.integers(bins, size=ranks.shape)) // places
    return _count(spread, bins, where)


def histogram(values: ArrayLike, bins: int = 10, *, where: ArrayLike | None = None) -> Index:
    """Counts of PIT values or p-values in equal bins of [0, 1], for each sample.

    A bin includes its left edge, and the last also includes 1.

    Parameters
    ----------
    values
        Numbers from 0 to 1, with the cases on the last axis.
    bins
        The number of bins.
    where
        True for the cases to count, such as those with an extreme outcome; by default all.

    Returns
    -------
    numpy.ndarray
        The counts, with the bins on the last axis.

    References
    ----------
    - Gneiting, Balabdaoui and Raftery (2007). Probabilistic forecasts, calibration and sharpness.
      *Journal of the Royal Statistical Society B* 69.

    Examples
    --------
    >>> histogram([[0.1, 0.5, 1.0], [0.0, 0.2, 0.3]], 2).tolist()
    [[1, 2], [3, 0]]
    """
    bins = whole_number(bins, "bins", 1, 10**6)
    u = as_sample(values, "values", at_least=0)
    refuse(~((u >= 0) & (u <= 1)), "values", "NaN or out-of-range", "They must lie in [0, 1].")
    agreed_labels("values and where", map(labels_of, (values, where)))
    return _count(_bin_of(u, bins), bins, where)


def _bin_of(u: Array, bins: int) -> Index:
    place: Index = (u * (bins * (1 - 1e-15))).astype(np.intp)
    # A value at an edge is compared with the edge itself: 0.29 × 100 falls short of 29.
    if (at_edge := place != (u * (bins * (1 + 1e-15))).astype(np.intp)).any():
        above = place[at_edge] + 1
        place[at_edge] = np.minimum(above - (u[at_edge] < above / bins), bins - 1)
    return place


def _count(place: Index, bins: int, where: ArrayLike | None) -> Index:
    if where is not None:
        _, chosen = same_cases(values=place, where=where, at_least=0)
        refuse((chosen != 0) & (chosen != 1), "where", "non-binary", "Give True or False.")
        place = np.where(chosen, place, bins)  # a spare bin takes the rest
    samples = place.shape[:-1]
    offsets = (bins + 1) * np.arange(np.prod(samples, dtype=np.intp)).reshape(*samples, 1)
    counts = np.bincount((place + offsets).ravel(), minlength=offsets.size * (bins + 1))
    return counts.reshape(*samples, bins + 1)[..., :bins]


def marginal_calibration(forecast: Distribution, y: ArrayLike, grid: ArrayLike) -> Array:
    """The mean of the forecast cdfs less the empirical cdf of y, at each point of `grid`.

    It tends to 0 everywhere if the forecaster is marginally calibrated.

    Parameters
    ----------
    forecast
        The predictive distribution.
    y
        The finite outcomes, with the cases on the last axis.
    grid
        A list of finite points.

    Returns
    -------
    numpy.ndarray
        The differences for each sample, with the grid on the last axis.

    References
    ----------
    - Gneiting, Balabdaoui and Raftery (2007). Probabilistic forecasts, calibration and sharpness.
      *Journal of the Royal Statistical Society B* 69.

    Examples
    --------
    >>> from simstudy.distributions import Uniform
    >>> marginal_calibration(Uniform(0, 4), [1, 2], [0, 1, 3]).tolist()
    [0.0, -0.25, -0.25]
    """
    forecast = as_distribution(forecast)
    outcomes = as_sample(_outcomes(y, forecast.shape, forecast.case_labels), "y")
    return _mean_over_cases(lambda x: forecast.cdf(x) - (outcomes <= x), grid)


def marginal_density(forecast: Distribution, grid: ArrayLike) -> Array:
    """The mean of the forecast densities at each point of `grid`, to set beside y's histogram.

    Parameters
    ----------
    forecast
        The predictive distribution, with the cases on the last axis of its parameters.
    grid
        A list of finite points.

    Returns
    -------
    numpy.ndarray
        The mean densities for each sample, with the grid on the last axis.

    References
    ----------
    - Gneiting, Balabdaoui and Raftery (2007). Probabilistic forecasts, calibration and sharpness.
      *Journal of the Royal Statistical Society B* 69.

    Examples
    --------
    >>> from simstudy.distributions import Uniform
    >>> marginal_density(Uniform(0, [2, 4]), [1, 3]).tolist()
    [0.375, 0.125]
    """
    return _mean_over_cases(as_distribution(forecast).pdf, grid)


def _mean_over_cases(function: Callable[[float], Array], grid: ArrayLike) -> Array:
    points = as_sample(grid, "grid")
    require_finite(points, "grid")
    if points.ndim > 1:
        raise InputError(f"grid must be a list of points, not an array of shape {points.shape}.")
    # A point at a time, so that memory does not grow with the grid.
    return np.stack([np.atleast_1d(function(x)).mean(axis=-1) for x in points], axis=-1)
