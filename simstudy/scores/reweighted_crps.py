"""The CRPS of a forecast that is reweighted by a smooth weight: dF_w = w dF / ∫ w dF."""

import numpy as np

from simstudy.distributions import Distribution
from simstudy.distributions.discrete import count_up_to, gather
from simstudy.distributions.parameters import by_case, pick
from simstudy.numerics import chebyshev
from simstudy.numerics.adaptive import CASE, ERROR, STEP, VALUE, points_of, subdivide
from simstudy.numerics.arrays import Array, Index
from simstudy.numerics.containers import numbers
from simstudy.numerics.lookup import Lookup
from simstudy.runtime.host import warn
from simstudy.weights import Weight
from simstudy.weights.measure import recentred, variable_for

_OUTCOMES_A_ROW = 64


def reweighted_crps(forecast: Distribution, y: Array, weight: Weight, log_mass: Array) -> Array:
    forecast, weight, origin = recentred(forecast, weight)
    y = y - origin
    if forecast.shape or weight.shape:
        return by_case(
            lambda d, y, w, m: _crps(d, y[None], w, m)[0], forecast, y, weight, log_mass, chunk=512
        )

    def of_many(y: Array) -> Array:
        # Outcomes share their panels, a row at a time.
        rows = -(-y.size // _OUTCOMES_A_ROW)
        table = np.resize(y, (min(y.size, _OUTCOMES_A_ROW), rows))
        return _crps(forecast, table, weight, log_mass).ravel()[: y.size]

    def chunked(y: Array) -> Array:
        return by_case(of_many, y, chunk=8192)

    if y.size < 4 * Lookup.WORTHWHILE:
        return chunked(y.ravel()).reshape(y.shape)[()]
    return Lookup(chunked, *map(float, forecast.bulk_hook()))(y)


def _crps(forecast: Distribution, y: Array, weight: Weight, log_mass: Array) -> Array:
    """2 ∫ (1{y < z} − F_w(z)) (z − y) dF_w(z), for outcomes with a column for each case.

    The panels resolve dF_w, have the outcomes among their edges, and yield F_w at their nodes.
    """
    variable, count = variable_for(forecast), y.shape[1]

    def density(case: Index, t: Array) -> tuple[Array, Array, Array]:
        some, w, total = pick((forecast, weight, log_mass), (count,), (case,))
        z, log_density = variable.point(some, t)
        height = np.where(
            log_density < -1e4 + total, 0.0, np.exp(log_density + w.log_hook(z) - total)
        )
        centre, spread = some.bulk_hook()
        return z, height, np.sqrt(np.hypot(1, (z - centre) / np.where(spread > 0, spread, 1)))

    def guide(case: Index, t: Array) -> Array:
        # The CRPS is finite about as long as E √|Z| is, so this reaches far enough into the tails.
        _, height, reach = density(case, t)
        return np.where(height == 0, 0.0, height * reach)

    cuts, ends = variable.position(forecast, y), np.full(count, np.inf)
    scale = np.broadcast_to(numbers(variable.scale(forecast)), count)
    marks = [*variable.marks(forecast, weight), *cuts]
    result = np.empty(y.shape)
    for cases, panels, beyond in subdivide(guide, -ends, ends, marks, scale, 1e-11):
        case = panels[CASE].astype(np.intp)
        t, length = points_of(panels, scale[cases][case])
        z, height, _ = density(cases[case], t)
        backwards = panels[STEP] < 0
        z, mass = (np.where(backwards, v[::-1], v) for v in (z, height * length))
        crps = _summed(case, t[chebyshev.DEGREE // 2], z, mass, y[:, cases], cuts[:, cases])
        total, rest = np.bincount(case, panels[VALUE]), beyond[0].sum(axis=0)
        result[:, cases] = np.where(rest == np.inf, np.inf + 0 * crps, crps)
        error = np.bincount(case, panels[ERROR]) + np.where(rest < np.inf, rest**2 / total, 0)
        if not ((error <= 1e-8 * total) | (rest == np.inf)).all():
            warn(
                "The CRPS of a reweighted forecast missed a relative accuracy of 1e-08: the weight "
                "is too rough, or a tail is so heavy that the score is almost infinite."
            )
    return np.where(np.isinf(y), np.inf, result)


def _summed(case: Index, middle: Array, z: Array, mass: Array, y: Array, cuts: Array) -> Array:
    """The CRPS from panels in no order, given the outcomes and masses at their nodes."""
    order = np.lexsort((middle, case))
    place = np.empty_like(order)
    place[order] = np.arange(case.size) - np.searchsorted(case[order], case[order])

    def in_rows(values: Array, fill: float = 0.0) -> Array:
        rows = np.full((y.shape[1], place.max() + 1), fill)
        rows[case, place] = values
        return rows

    def running(values: Array, backwards: bool) -> Array:
        """The sum of the panels before each edge, or after it."""
        rows = in_rows(chebyshev.WEIGHTS @ values)[:, :: -1 if backwards else 1]
        sums = np.cumsum(np.pad(rows, [(0, 0), (1, 0)]), axis=1)
        return sums[:, ::-1] if backwards else sums

    mass = mass / running(mass, False)[case, -1]
    below, above = running(mass, False), running(mass, True)
    # Distances are taken from about the median, lest they cancel.
    median = gather(in_rows(z[chebyshev.DEGREE // 2]), (below[:, 1:] < 0.5).sum(axis=1))
    moment = np.where(mass == 0, 0.0, 2 * mass * (z - median[case]))
    cdf = below[case, place] + chebyshev.RUNNING @ mass
    sf = above[case, place + 1] + (chebyshev.RUNNING @ mass[::-1])[::-1]
    edge = np.minimum(count_up_to(in_rows(middle, np.inf), cuts), place.max() + 1)
    crps = (y - median) * (gather(below, edge) ** 2 - gather(above, edge) ** 2)
    return (
        crps - gather(running(moment * cdf, False), edge) + gather(running(moment * sf, True), edge)
    )
