"""The expectation of a score whose jumps and kinks are not known, with its error."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simstudy.distributions import Distribution, as_distribution
from simstudy.errors import InputError
from simstudy.numerics import chebyshev
from simstudy.numerics.arrays import Array, Index, quiet
from simstudy.numerics.refinement import refine

Rule = Callable[[Any, Any], Any]
"""A score as a function of the forecast and the outcome alone."""

SCORE_ACCURACY = 1e-9
"""What a score that is itself an integral may be off by, as a share of its spread."""

_TAILS = np.array([0.2, 0.03, 1e-3, 1e-6, 1e-9, 1e-12, 1e-15, 1e-20, 1e-28, 1e-40])
_ONE_FORECAST = "An expected score needs one forecast, not one for each case"
_SHALLOW = 6
_PARTS = 6
_ROUNDS = 24
_SPLIT_AT_ONCE = 24
_PANELS_AT_ONCE = 320
# The last coefficients are about the size of the error at a jump or a kink, and no bound on it.
_CAUTION = 4
# The rows of an array of panels. There is one case. Three blocks follow, with a row for each node:
# the score, the truth's mass, and 1 where the score selects the outcome.
_CASE, _LOW, _HIGH, _AT_NODES = range(4)


class Expectation(NamedTuple):
    """An expected score, with its error.

    Attributes
    ----------
    value
        The expected score.
    error
        An estimate of the absolute error of `value`.
    spread
        The mean absolute deviation of the score: its scale, whatever is added to it.
    """

    value: float
    error: float
    spread: float


class _PanelSums(NamedTuple):
    """The expected score that some panels give, with the terms of its error."""

    value: float
    spread: float
    errors: Array
    """The quadrature error of each panel."""
    rounding: float
    shares: Array
    """The truth's mass at each node, as a share of all the mass that the score selects."""


def expected_score(score: Rule, forecast: Any, truth: Any) -> Expectation:
    """The expected score under a truth with density g, ∫ score(forecast, y) g(y) dy.

    Panels are split until they resolve the score, so it may jump anywhere. A spike narrower than
    about 0.002 standard deviations can go unseen. A restricted score gives its mean over the
    outcomes that it selects. A divergent integral is infinite.

    Parameters
    ----------
    score
        A function of ``(forecast, y)``, such as `crps`.
    forecast
        One distribution, not one for each case.
    truth
        One distribution of the outcome. It may be of counts, or have atoms.

    Returns
    -------
    Expectation
        Its `value` is the integral, `error` an estimate of the error, and `spread` the score's mean
        absolute deviation.

    References
    ----------
    - Gneiting and Raftery (2007). Strictly proper scoring rules, prediction, and estimation.
      *Journal of the American Statistical Association* 102.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.scores import squared_error
    >>> print(f"{expected_score(squared_error, Normal(1, 1), Normal(0, 2)).value:.9f}")
    5.000000000
    """
    return truth_of(as_distribution(truth)).expect(score, as_distribution(forecast), fineness=24)


def truth_of(law: Distribution) -> "Truth | TruthWithAtoms":
    return TruthWithAtoms(law) if law.has_atoms_hook() and not law.shape else Truth(law)


class TruthWithAtoms:
    """A truth that has no density to cut into panels, and takes expectations by its own means."""

    def __init__(self, truth: Distribution) -> None:
        self.truth = truth

    @quiet
    def expect(self, score: Rule, forecast: Distribution, **_: Any) -> Expectation:
        if forecast.shape:
            raise InputError(_ONE_FORECAST)

        def mean(of_scores: Callable[[Any], Any]) -> float:
            def terms(y: Array) -> Array:
                values = np.ma.filled(of_scores(score(forecast, y.flatten())), 0.0)
                return np.reshape(values, y.shape)

            return float(self.truth.expect(terms))

        selected = np.float64(mean(lambda scores: ~np.ma.getmaskarray(scores)))
        value = float(mean(lambda scores: scores) / selected)
        if not np.isfinite(value):
            return Expectation(value, np.inf, np.inf)
        spread = float(mean(lambda scores: np.abs(scores - value)) / selected)
        return Expectation(value, SCORE_ACCURACY * (abs(value) + spread), spread)


class Truth:
    """A truth, cut into panels out to a tail probability of 1e-40, or of 1e-12 if `is_shallow`."""

    @quiet
    def __init__(self, truth: Distribution, *, is_shallow: bool = False) -> None:
        if truth.shape or truth.has_atoms_hook() or not truth.has_density_hook():
            raise InputError(
                f"An expected score needs one truth with a density, not {truth!r:.60}. "
                "Simulate mean scores in its place"
            )
        self.truth = truth
        self._centre, self._scale = map(float, truth.bulk_hook())
        tails = _TAILS[:_SHALLOW] if is_shallow else _TAILS
        # Past the panels a score may yet jump, as a Brier score of a remote event does.
        self._beyond = 100 * float(tails[-1])
        self._sides = [truth.tail_point_hook(tails, upper) for upper in (False, True)]
        self._edges = np.concatenate([*self._sides, _flat(truth.marks_hook()), [self._centre]])

    @cached_property
    def shallow(self) -> "Truth":
        return Truth(self.truth, is_shallow=True)

    @quiet
    def expect(
        self,
        score: Rule,
        forecast: Distribution,
        marks: Iterable[Any] = (),
        *,
        tolerance: float = 1e-11,
        fineness: int = 1,
    ) -> Expectation:
        """Integrate the forecast's score against the truth.

        `tolerance` is a share of the score's spread, and `fineness` multiplies the number of first
        panels.
        """
        if forecast.shape:
            raise InputError(_ONE_FORECAST)
        sums: _PanelSums

        def too_rough(panels: Array, _: int) -> Index:
            nonlocal sums
            sums = _sums_of(panels)
            allowed = tolerance * sums.spread + sums.rounding
            if not np.isfinite(sums.value) or sums.errors.sum() <= allowed:
                return np.empty(0, np.intp)
            worst = np.argsort(-sums.errors)[: _SPLIT_AT_ONCE * fineness]
            least = max(allowed / len(sums.errors), sums.errors.max() / 1e4)
            return worst[sums.errors[worst] > least]

        def split(panels: Array, _: int) -> Array:
            low, high = self._divided(panels[_LOW], panels[_HIGH], _PARTS)
            return self._measure(score, forecast, low, high)

        first = self._measure(score, forecast, *self._first_panels(forecast, marks, fineness))
        most = 12 * first.shape[1] + _PARTS * _SPLIT_AT_ONCE
        [panels] = refine(first, too_rough, split, most_rounds=_ROUNDS, most_panels=most)
        if not np.isfinite(sums.value):
            return Expectation(sums.value, np.inf, np.inf)
        values, mass, _ = _at_nodes(panels)
        unseen = abs((chebyshev.WEIGHTS @ mass).sum() - 1) * sums.spread + self._beyond
        error = sums.errors.sum() + sums.rounding + unseen + SCORE_ACCURACY * sums.spread
        found = Expectation(sums.value, float(error), sums.spread)
        return self._with_tails(found, (panels[_LOW] + panels[_HIGH]) / 2, values, sums.shares)

    def _with_tails(
        self, found: Expectation, middles: Array, values: Array, mass: Array
    ) -> Expectation:
        """Add the tails beyond the panels to the error, or make the value infinite if they diverge.

        What lies beyond is less than the outermost stretch, if the stretches are dying out.
        """
        error = found.error
        infinities = []
        terms = chebyshev.WEIGHTS @ (values * mass)
        for sign, edges in zip((-1, 1), self._sides, strict=True):
            outer = sign * middles > sign * edges[-2]
            inner = (sign * middles > sign * edges[-3]) & ~outer
            last, before = np.abs(terms[outer]).sum(), np.abs(terms[inner]).sum()
            if last > 0.6 * before and last > SCORE_ACCURACY * found.spread + found.error:
                error = np.inf
                if last > 1.49 * before:  # The stretches are as 3 to 2 in log probability.
                    infinities.append(np.sign(terms[outer].sum()) * np.inf)
            error += last * np.fmin(10 * last / before, 2)
        return Expectation(float(sum(infinities, found.value)), float(error), found.spread)

    def _first_panels(
        self, forecast: Distribution, marks: Iterable[Any], fineness: int
    ) -> tuple[Array, Array]:
        centre, spread = forecast.bulk_hook()
        narrow = spread < 0.3 * self._scale
        flanks = centre + spread * np.array([-8, -3, 3, 8]) if narrow else []
        edges = np.concatenate([self._edges, flanks, _flat([*forecast.marks_hook(), *marks])])
        edges = np.unique(edges[(edges >= self._sides[0][-1]) & (edges <= self._sides[1][-1])])
        edges = edges[np.isfinite(edges)]
        return self._divided(edges[:-1], edges[1:], fineness)

    def _points(self, low: Array, high: Array, shares: Array) -> tuple[Array, Array]:
        """Outcomes at these shares of each panel, and dy/dshare. Far out they are geometric."""
        start, end = (np.arcsinh((edge - self._centre) / self._scale) for edge in (low, high))
        t = start + (end - start) * shares
        short = end - start < 0.01
        y = np.where(short, low + (high - low) * shares, self._centre + self._scale * np.sinh(t))
        y[0], y[-1] = low, high
        return y, np.where(short, high - low, self._scale * np.cosh(t) * (end - start))

    def _divided(self, low: Array, high: Array, parts: int) -> tuple[Array, Array]:
        edges = self._points(low, high, np.arange(parts + 1)[:, None] / parts)[0]
        return edges[:-1].ravel(), edges[1:].ravel()

    def _measure(self, score: Rule, forecast: Distribution, low: Array, high: Array) -> Array:
        """Evaluate the score and the truth at the nodes, and return the array of these panels."""
        y, length = self._points(low, high, chebyshev.NODES)
        # The ends are one-sided limits, as known jumps sit on them.
        y = np.clip(y, np.nextafter(low, high), np.nextafter(high, low))
        mass = self.truth.pdf(y) * length
        values, selected = np.zeros((2, *y.shape))
        for start in range(0, len(low), _PANELS_AT_ONCE):
            part = np.s_[:, start : start + _PANELS_AT_ONCE]
            scores = score(forecast, y[part].flatten())
            values[part] = np.reshape(np.ma.filled(scores, 0), y[part].shape)
            selected[part] = ~np.ma.getmaskarray(scores).reshape(y[part].shape)
        case = np.zeros(low.size)
        return np.vstack([case, low, high, np.where(mass > 0, values, 0.0), mass, selected])


def _at_nodes(panels: Array) -> Array:
    """Return the score, the mass and the selection, each by node and panel."""
    return panels[_AT_NODES:].reshape(3, len(chebyshev.NODES), -1)


def _sums_of(panels: Array) -> _PanelSums:
    values, mass, selected = _at_nodes(panels)
    counted = mass * selected
    total = (chebyshev.WEIGHTS @ counted).sum()
    value = (chebyshev.WEIGHTS @ (values * counted)).sum() / total
    # About its mean, a constant in the score costs no accuracy.
    centred = (values - value) * counted / total
    return _PanelSums(
        value=float(value),
        spread=float((chebyshev.WEIGHTS @ np.abs(centred)).sum()),
        errors=_CAUTION * chebyshev.mean_and_error(centred)[1],
        rounding=2e-15 * (chebyshev.WEIGHTS @ np.abs(values * counted)).sum() / total,
        shares=counted / total,
    )


def _flat(marks: Iterable[Any]) -> Array:
    return np.array([point for mark in marks for point in np.ravel(mark)], dtype=float)
