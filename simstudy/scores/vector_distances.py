"""Expected distances under a forecast of vectors, whose cases lie along one axis."""

from typing import Any

import numpy as np
from scipy import special

from simstudy.distributions import MultivariateT, VectorEnsemble
from simstudy.distributions.elliptical import Elliptical
from simstudy.distributions.vectors import VectorForecast
from simstudy.numerics.arrays import Array
from simstudy.scores.arguments import times

_MANY_MEMBERS = 30
_STEP = 0.35
RATES = np.exp(np.arange(-20, 50, _STEP))


def length(vectors: Array) -> Array:
    squares: Array = np.einsum("...i,...i->...", vectors, vectors)
    return np.sqrt(squares)


def half_spread_of_members(members: Array, chances: Array) -> Array:
    """½ E‖X − X′‖."""
    count = members.shape[-2]
    if count < _MANY_MEMBERS:
        half = np.zeros(())
        for k in range(1, count):
            gaps = length(members[..., k:, :] - members[..., :-k, :])
            half = half + np.vecdot(gaps, chances[..., k:] * chances[..., :-k])
        return half
    from scipy.spatial.distance import pdist, squareform

    def of_one_case(vectors: Array, p: Array) -> Any:
        distances = pdist(vectors)
        if p.min() == p.max():
            return distances.sum() * p[0] ** 2
        return p @ squareform(distances) @ p / 2

    members, chances = np.broadcast_arrays(members, chances[..., None])
    rows = members.reshape(-1, *members.shape[-2:]), chances[..., 0].reshape(-1, count)
    return np.array(list(map(of_one_case, *rows)))


def _mean_length(variances: Array, squares: Array, df: Array | None = None) -> Array:
    """E‖X‖ for independent normal components, given their variances and squared means.

    ‖x‖ = ∫ (1 − exp(−t‖x‖²)) t^(−3/2) dt / (2√π), and E exp(−t‖X‖²) is known. Less its value at
    the root mean square, the integrand dies out fast in log t, where the trapezoidal rule is exact.

    With `df`, the deviations share the random scale s of a t. Taking t s² as the variable, the
    mean over s is a gamma integral, which turns exp(−c) into E s (1 + 2c / df)^(−(df − 1) / 2).
    """
    total = variances.sum(axis=-1) + squares.sum(axis=-1) * (1 if df is None else 1 - 1 / df)
    rates = (RATES / total[..., None])[..., None]
    wider = 2 * rates * variances[..., None, :]
    of_means = (rates * squares[..., None, :] / (1 + wider)).sum(axis=-1)
    mean_scale: Array | float = 1.0
    if df is not None:
        of_means = (df[..., None] - 1) / 2 * np.log1p(2 * of_means / df[..., None])
        mean_scale = np.sqrt(df / 2) / special.poch((df - 1) / 2, 0.5)
    logs = np.log1p(wider).sum(axis=-1) / 2 + of_means
    excess = (np.exp(-RATES) - np.exp(-logs)) @ RATES**-0.5 * _STEP / (2 * np.pi**0.5)
    return np.where(total == np.inf, np.inf, mean_scale * np.sqrt(total) * (1 + excess))


def _principal(matrix: Array, gap: Array) -> tuple[Array, Array]:
    """The variances along the principal axes, and the squares of the gap along them."""
    variances, axes = np.linalg.eigh(matrix)
    return np.maximum(variances, 0), (gap[..., None, :] @ axes)[..., 0, :] ** 2


def _scales(law: Elliptical, order: float) -> list[tuple[Array, Array]]:
    squares, weights = law.scales_hook(order)
    return list(zip(np.moveaxis(squares, -1, 0), np.moveaxis(weights, -1, 0), strict=True))


def distance(law: VectorForecast, y: Array) -> Any:
    """E‖X − y‖."""
    if isinstance(law, VectorEnsemble):
        members, chances = law.filled()
        return np.vecdot(chances, length(members - y[..., None, :]))
    if isinstance(law, Elliptical):
        df = law.finite_df if isinstance(law, MultivariateT) else None
        return _mean_length(*_principal(law.matrix, y - law.loc), df)
    return sum(times(weight, distance(part, y)) for weight, part in law.parts_hook())


def half_spread(law: VectorForecast) -> Any:
    """½ E‖X − X′‖."""
    if isinstance(law, VectorEnsemble):
        return half_spread_of_members(*law.filled())
    if isinstance(law, Elliptical):
        # X − X′ is the normal vector times √(s² + s′²).
        variances, (squares, weights) = np.linalg.eigvalsh(law.matrix), law.scales_hook(1)
        factor = sum(
            w * np.vecdot(weights, np.sqrt(s[..., None] + squares)) for s, w in _scales(law, 1)
        )
        return factor * _mean_length(np.maximum(variances, 0), 0 * variances) / 2
    parts = law.parts_hook()
    total = sum(times(weight * weight, half_spread(part)) for weight, part in parts)
    for place, (weight, part) in enumerate(parts):
        for other_weight, other in parts[:place]:
            total = total + times(weight * other_weight, _distance_between(part, other))
    return total


def _distance_between(first: VectorForecast, second: VectorForecast) -> Any:
    """E‖X − X′‖ for a draw from each."""
    if isinstance(first, Elliptical) and isinstance(second, Elliptical):
        squares, weights = second.scales_hook(1)
        wider = squares[..., None, None] * second.matrix[..., None, :, :]
        gap = (first.loc - second.loc)[..., None, :]
        total: Any = 0.0
        for square, weight in _scales(first, 1):
            both = wider + (square[..., None, None] * first.matrix)[..., None, :, :]
            total = total + weight * np.vecdot(weights, _mean_length(*_principal(both, gap)))
        return total
    ensemble, other = (first, second) if isinstance(first, VectorEnsemble) else (second, first)
    return ensemble.expect(lambda member: distance(other, member))


def mean_gaps(law: VectorForecast, order: float, lag: int) -> Any:
    """E|Xᵢ − Xⱼ|^order, for the components that are `lag` apart."""
    if isinstance(law, VectorEnsemble):
        members, chances = law.filled()
        members = law.cached_hook("by component", lambda: np.ascontiguousarray(members.mT))
        gaps = np.abs(members[..., lag:, :] - members[..., :-lag, :])
        gaps **= order
        return (gaps @ chances[..., None])[..., 0]
    if isinstance(law, Elliptical):
        variances, covariances = (np.diagonal(law.matrix, k, -2, -1) for k in (0, lag))
        twice = 2 * (variances[..., lag:] + variances[..., :-lag] - 2 * covariances)
        gap = law.loc[..., lag:] - law.loc[..., :-lag]
        scales = law.cached_hook(("scales", order), lambda: _scales(law, order))
        return sum(w[..., None] * _normal_gap(gap, s[..., None] * twice, order) for s, w in scales)
    return sum(
        times(np.asarray(weight)[..., None], mean_gaps(part, order, lag))
        for weight, part in law.parts_hook()
    )


def _normal_gap(mean: Array, twice_variance: Array, order: float) -> Array:
    """E|D|^order for a normal D."""
    moment = twice_variance ** (order / 2) * special.gamma((order + 1) / 2) / np.pi**0.5
    value: Array = moment * special.hyp1f1(-order / 2, 0.5, -(mean**2) / twice_variance)
    return value
