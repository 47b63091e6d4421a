"""New scores made of others. Each result is a picklable function of (forecast, y)."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.parameters import Parametrised, checked, expression, patch, pick
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Mask, Shape, quiet
from simstudy.numerics.containers import (
    Labels,
    agreed_labels,
    at_thresholds,
    case_shape,
    labels_of,
    narrow_type,
    numbers,
)
from simstudy.scores.arguments import refuse, times, weighted
from simstudy.scores.declarations import ATTRIBUTE, ScoreProperties
from simstudy.scores.hyvarinen import conditional_hyvarinen, hyvarinen
from simstudy.scores.likelihood import csl, logs
from simstudy.scores.multivariate import (
    as_vector_forecast,
    conditional_energy,
    energy,
    vector_outcomes,
)
from simstudy.scores.ranked import crps, wcrps
from simstudy.scores.reweighted import ELSEWHERE, Gathered, given
from simstudy.weights import Indicator, Weight, as_weight

Score = Callable[[Any, Any], Any]


def _score(owner: str, score: Any) -> Score:
    if not callable(score) or isinstance(score, Weight):
        raise InputError(f"{owner}: expected a score such as crps, not {score!r:.60}.")
    try:
        inspect.signature(score).bind(None, None)
    except TypeError as error:
        raise InputError(
            f"{owner}: {name_of(score)} must be a function of (forecast, y) alone: {error}."
        ) from None
    except ValueError:
        pass  # A compiled function may not tell its signature.
    return score  # type: ignore[no-any-return]


def _scored(score: Score, forecast: Any, y: ArrayLike) -> Any:
    """A user's score gets a plain array. Ours look at the container."""
    is_ours = str(getattr(score, "__module__", "")).startswith("simstudy.")
    if not is_ours:
        agreed_labels("the forecast and y", map(labels_of, (forecast, y)))
    return score(forecast, y if is_ours else numbers(y, "y"))


def name_of(score: Score) -> str:
    return str(getattr(score, "__name__", score))


@dataclass(frozen=True, repr=False, eq=False)
class Bound:
    """A score with all its arguments but the forecast and the outcome."""

    name: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    keywords: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, forecast: Any, y: ArrayLike) -> Any:
        return self.function(forecast, y, *self.arguments, **self.keywords)

    def __repr__(self) -> str:
        words = [*map(expression, self.arguments)]
        words += [f"{key}={expression(value)}" for key, value in self.keywords.items()]
        return f"{self.name}({', '.join(words)})" if words else self.name


@dataclass(frozen=True, repr=False)
class Largest:
    k: int

    def contains(self, y: Array) -> Mask:
        if not y.ndim or y.shape[-1] < self.k:
            raise InputError(
                f"{self!r} needs at least {self.k} cases, but y has the shape {y.shape}."
            )
        chosen = np.zeros(y.shape, dtype=bool)
        np.put_along_axis(chosen, np.argsort(-y, axis=-1, kind="stable")[..., : self.k], True, -1)
        return chosen

    def __repr__(self) -> str:
        return f"largest({self.k})"


def largest(k: int) -> Largest:
    """A selection for `restricted`: the k largest outcomes along the last axis.

    Of ties, the first count.

    Parameters
    ----------
    k
        The number of cases to select; one positive whole number.

    Returns
    -------
    Largest
        The selection, to give to `restricted` as `to`.

    Examples
    --------
    >>> largest(10)
    largest(10)
    """
    value = checked("largest", "k", k, "positive")
    if value.ndim or value % 1:
        raise InputError(f"largest: k must be one whole number, not {k!r:.60}.")
    return Largest(int(value))


def _on_all_components(weight: Weight, y: Array) -> Array:
    """The product over the components, of a weight whose parameters may differ by case."""
    product: Array = pick(weight, weight.shape, (..., None))(y).prod(axis=-1)
    return product


@dataclass(frozen=True, repr=False, eq=False)
class Restricted:
    score: Score
    to: Indicator | Largest | Array
    """As numbers, 1 selects a case, and NaN is a choice that is missing."""
    labels: Labels = ()

    def __call__(self, forecast: Any, y: ArrayLike) -> "np.ma.MaskedArray[Any, Any]":
        outcomes, to = numbers(y, "y"), self.to
        if isinstance(forecast, VectorForecast):
            if isinstance(to, Largest):
                raise InputError(f"{to!r} cannot rank vectors. Select with above(r), say.")
            flags = to if isinstance(to, np.ndarray) else _on_all_components(to, outcomes)
            return Restricted(lambda *_: self.score(forecast, y), flags)(None, outcomes[..., 0])
        case_shape(
            "y and the selection",
            (outcomes.shape, getattr(to, "shape", ())),
            (labels_of(y), self.labels),
        )
        if isinstance(to, Indicator):
            outcomes = at_thresholds(narrow_type(y), outcomes, (to.low, to.high))
        # Whether a missing outcome is extreme is unknown, so it stays in, as NaN.
        chosen = (
            to != 0 if isinstance(to, np.ndarray) else to.contains(outcomes) | np.isnan(outcomes)
        )
        values = _scored(self.score, forecast, y)
        data = np.ma.getdata(values)
        if isinstance(to, np.ndarray):
            data = np.where(np.isnan(to), np.nan, data)
        data, hidden = np.broadcast_arrays(data, ~chosen | np.ma.getmaskarray(values))
        return np.ma.MaskedArray(data.astype(float), hidden.copy())

    def __repr__(self) -> str:
        to = (
            (self.to != 0).tolist()
            if isinstance(self.to, np.ndarray) and self.to.size <= 100
            else self.to
        )
        return f"restricted({name_of(self.score)}, {expression(to)})"


def restricted(score: Score, to: Any) -> Restricted:
    """A score on some cases only, as a masked array whose `.mean()` is the restricted mean.

    Selecting by the outcome makes any score improper: the forecaster's dilemma (Lerch et al.,
    2017).

    Parameters
    ----------
    score
        A function of ``(forecast, y)``, such as `crps`.
    to
        An indicator weight of the outcome, `largest(k)`, or a boolean for each case.

    Returns
    -------
    callable
        A score of ``(forecast, y)`` that masks the cases that are not selected.

    References
    ----------
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.scores import absolute_error
    >>> from simstudy.weights import above
    >>> print(restricted(absolute_error, above(2))(Normal(0, 1), [1, 2, 4]).mean())
    3.0
    """
    labels = labels_of(to)
    if not isinstance(to, Indicator | Largest):
        if callable(to) or "b" not in (
            getattr(getattr(to, "dtype", None), "kind", ""),
            np.asarray(to).dtype.kind,
        ):
            raise InputError(
                f"restricted: select with an indicator such as above(r), largest(k) or a "
                f"boolean for each case, not {to!r:.60}. For a smooth weight use outcome_weighted."
            )
        to = numbers(to, "restricted: the selection")
    return Restricted(_score("restricted", score), to, labels)


@dataclass(frozen=True, repr=False, eq=False)
class OutcomeWeighted:
    score: Score
    weight: Weight

    @quiet
    def __call__(self, forecast: Any, y: ArrayLike) -> Array:
        outcomes, weight = numbers(y, "y"), self.weight
        if isinstance(forecast, VectorForecast):
            scores = _unmasked("outcome_weighted", self.score(forecast, y))
            return times(_on_all_components(weight, outcomes), scores)
        case_shape("y and the weight", (outcomes.shape, weight.shape), map(labels_of, (y, weight)))
        if isinstance(weight, Indicator):
            outcomes = at_thresholds(narrow_type(y), outcomes, (weight.low, weight.high))
        values = self.score(forecast, y)
        product = times(weight(outcomes), np.ma.getdata(values))
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.MaskedArray(product, np.broadcast_to(values.mask, product.shape).copy())
        return product

    def __repr__(self) -> str:
        return f"outcome_weighted({name_of(self.score)}, {self.weight!r})"


def outcome_weighted(score: Score, weight: Any) -> OutcomeWeighted:
    """A score times w(y), which is improper unless w is constant (Gneiting and Ranjan, 2011).

    Parameters
    ----------
    score
        A function of ``(forecast, y)``, such as `crps`.
    weight
        The weight w of the outcome, such as ``above(r)``, or any non-negative function.

    Returns
    -------
    callable
        The new score, a function of ``(forecast, y)``.

    References
    ----------
    - Gneiting and Ranjan (2011). Comparing density forecasts using threshold- and quantile-weighted
      scoring rules. *Journal of Business and Economic Statistics* 29.
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.scores import absolute_error
    >>> from simstudy.weights import above
    >>> print(outcome_weighted(absolute_error, above(2))(Normal(0, 1), [1, 2, 4]))
    [0. 2. 4.]
    """
    return OutcomeWeighted(_score("outcome_weighted", score), as_weight(weight))


def function_of(score: object) -> object:
    """The function itself, if the score is one with no further arguments."""
    is_bare = isinstance(score, Bound) and not (score.arguments or score.keywords)
    return score.function if is_bare else score  # type: ignore[attr-defined]


@dataclass(frozen=True, repr=False, eq=False)
class Conditional:
    score: Score
    weight: Weight

    @quiet
    def __call__(self, forecast: Any, y: ArrayLike) -> Array:
        function = function_of(self.score)
        if function is energy:
            return conditional_energy(forecast, y, self.weight)
        if function is hyvarinen:
            return conditional_hyvarinen(forecast, y, self.weight)
        if function is crps:
            return wcrps(forecast, y, self.weight)
        forecast, y, weight = weighted(forecast, y, self.weight)
        w, log_mass = weight(y), weight.log_mass_hook(forecast)
        reason = "the outcome has weight, but the forecast gives the region no probability."
        refuse((w > 0) & (log_mass == -np.inf), repr(self), f"{reason} Use censored or twcrps.")

        def score(some: Any, y: Array, weight: Weight, log_mass: Array, inner: Score) -> Array:
            return _unmasked("conditional", inner(given(some, weight, log_mass), y))

        nothing, inner = 0 * w + 0 * np.exp(log_mass), _PickedScore(self.score)
        return times(w, patch(nothing, w > 0, score, forecast, y, weight, log_mass, inner))

    def __repr__(self) -> str:
        return f"conditional({name_of(self.score)}, {self.weight!r})"


class _PickedScore(Parametrised):
    """A score whose arguments are picked along with the cases."""

    def __init__(self, score: Score) -> None:
        self.score = score

    def __call__(self, forecast: Any, y: Array) -> Any:
        return self.score(forecast, y)

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        return type(self)(_mapped(self.score, lambda part: pick(part, shape, index)))


def _unmasked(owner: str, scores: Any) -> Array:
    if np.ma.isMaskedArray(scores):
        raise InputError(f"{owner}: the score has no value for some cases. Restrict it afterwards.")
    return numbers(scores)


def conditional(score: Score, weight: Any) -> Conditional:
    """A score of the forecast given the region, times w(y) (Holzmann and Klar, 2017).

    That forecast is F_w, where dF_w = w dF / ∫ w dF. It is proper if `score` is, and blind to the
    probability of the region.

    Parameters
    ----------
    score
        A function of ``(forecast, y)``, such as `crps`.
    weight
        The weight w of the outcome, such as ``above(r)``, or any non-negative function.

    Returns
    -------
    callable
        The new score, a function of ``(forecast, y)``.

    References
    ----------
    - Holzmann and Klar (2017). Focusing on regions of interest in forecast evaluation. *Annals of
      Applied Statistics* 11.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.scores import quadratic
    >>> from simstudy.weights import above
    >>> print(f"{conditional(quadratic, above(1))(Normal(0.3, 1.2), 2.5):.6f}")
    0.171914
    """
    return Conditional(_score("conditional", score), as_weight(weight))


@dataclass(frozen=True, repr=False, eq=False)
class CensoredScore:
    score: Score
    weight: Weight

    @quiet
    def __call__(self, forecast: Any, y: ArrayLike) -> Array:
        if function_of(self.score) is logs:
            return csl(forecast, y, self.weight)
        forecast, y, weight = weighted(forecast, y, self.weight)
        w, rest = weight(y), weight.rest_hook(y)
        gathered = Gathered(forecast, weight, weight.log_mass_hook(forecast))

        def at(outcomes: Array) -> Array:
            return _unmasked("censored", self.score(gathered, outcomes))

        inside = at(np.where(w == 0, ELSEWHERE, y))
        if isinstance(weight, Indicator):
            return inside
        return times(w, inside) + times(rest, at(np.full(y.shape, ELSEWHERE)))

    def __repr__(self) -> str:
        return f"censored({name_of(self.score)}, {self.weight!r})"


def censored(score: Score, weight: Any) -> CensoredScore:
    """A density score of the forecast whose mass outside the region is one atom (de Punder et al.).

    That forecast has the density w f, for 0 ≤ w ≤ 1. The result is w(y) times its score at y, plus
    1 − w(y) times its score at the atom. `censored(logs, w)` is `csl`.

    Parameters
    ----------
    score
        A score of the density, as a function of ``(forecast, y)``, such as `quadratic`.
    weight
        The weight w of the outcome, such as ``above(r)``, with values from 0 to 1.

    Returns
    -------
    callable
        The new score, a function of ``(forecast, y)``.

    References
    ----------
    - de Punder, Diks, Laeven and van Dijk (2026). Localizing strictly proper scoring rules.
      *Journal of the American Statistical Association* 121.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.scores import quadratic
    >>> from simstudy.weights import above
    >>> print(f"{censored(quadratic, above(1))(Normal(0.3, 1.2), 2.5):.6f}")
    0.442907
    """
    return CensoredScore(_score("censored", score), as_weight(weight))


@dataclass(frozen=True, repr=False, eq=False)
class Marginal:
    score: Score

    @quiet
    def __call__(self, forecast: Any, y: ArrayLike) -> Array:
        law = as_vector_forecast(repr(self), forecast)
        outcomes = vector_outcomes(repr(self), law, y)
        total = sum(
            _unmasked("marginal", self.score(law.marginal(place), outcomes[..., place]))
            for place in range(law.components)
        )
        return numbers(total / law.components)[()]

    def __repr__(self) -> str:
        return f"marginal({name_of(self.score)})"


def marginal(score: Score) -> Marginal:
    """A score of vectors: the mean over the components of a score of one number.

    It is proper if `score` is, and blind to how the components vary together.

    Parameters
    ----------
    score
        A function of ``(forecast, y)``, such as `crps`.

    Returns
    -------
    callable
        The new score, a function of ``(forecast, y)``.

    References
    ----------
    - Pic, Dombry, Naveau and Taillardat (2025). Proper scoring rules for multivariate probabilistic
      forecasts based on aggregation and transformation. *Advances in Statistical Climatology,
      Meteorology and Oceanography* 11.

    Examples
    --------
    >>> from simstudy.distributions import MultivariateNormal
    >>> from simstudy.scores import squared_error
    >>> print(marginal(squared_error)(MultivariateNormal(0, np.eye(2)), [1, 3]))
    5.0
    """
    return Marginal(_score("marginal", score))


@dataclass(frozen=True, repr=False)
class Combination:
    scores: tuple[Score, ...]
    factors: tuple[float, ...]

    @quiet
    def __call__(self, forecast: Any, y: ArrayLike) -> Any:
        pairs = zip(self.factors, self.scores, strict=True)
        return sum(factor * np.asanyarray(score(forecast, y)) for factor, score in pairs)

    def terms(self) -> Iterator[tuple[Score, float]]:
        """Each with its factor, with inner sums multiplied out."""
        for score, factor in zip(self.scores, self.factors, strict=True):
            inner = score.terms() if isinstance(score, Combination) else [(score, 1.0)]
            yield from ((term, factor * its_factor) for term, its_factor in inner)

    def __repr__(self) -> str:
        return f"combination([{', '.join(map(name_of, self.scores))}], {expression(self.factors)})"


def combination(scores: Sequence[Score], factors: ArrayLike) -> Combination:
    """A sum of scores with positive factors, Σ `factors[k]` `scores[k]`.

    Proper scores give a proper one.

    Parameters
    ----------
    scores
        A list of functions of ``(forecast, y)``.
    factors
        A positive number for each score.

    Returns
    -------
    callable
        The new score, a function of ``(forecast, y)``.

    Examples
    --------
    >>> from simstudy.distributions import Normal
    >>> from simstudy.scores import absolute_error, squared_error
    >>> print(combination([absolute_error, squared_error], [1, 0.5])(Normal(0, 1), 2))
    4.0
    """
    values = checked("combination", "factors", factors, "positive")
    if not isinstance(scores, list | tuple) or not scores or values.shape != (len(scores),):
        raise InputError("combination: give a list of scores and a list of as many factors.")
    return Combination(tuple(_score("combination", s) for s in scores), tuple(values.tolist()))


MADE_OF_PARTS = (
    Bound,
    Restricted,
    OutcomeWeighted,
    Conditional,
    CensoredScore,
    Marginal,
    Combination,
)


def parts_of(score: object) -> Iterator[object]:
    """The score, and all the scores, weights and selections within it."""
    yield score
    inner = vars(score) if isinstance(score, MADE_OF_PARTS) else score
    if isinstance(inner, dict):
        inner = tuple(inner.values())
    if type(inner) is tuple:
        for part in inner:
            yield from parts_of(part)


def properties_of(score: object) -> ScoreProperties:
    """What a score declares, or what follows from the declarations of its parts."""
    match score:
        case Bound():
            return properties_of(score.function)
        case Restricted() | Marginal():
            return replace(properties_of(score.score), elicits=None)
        case OutcomeWeighted() | Conditional() | CensoredScore():
            # A weight may be of any size, so only the sign carries over.
            inner = properties_of(score.score)
            lowest = 0 if inner.lowest >= 0 else -math.inf
            return replace(inner, lowest=lowest, highest=math.inf, elicits=None)
        case Combination():
            terms = [(properties_of(term), factor) for term, factor in score.terms()]
            return ScoreProperties(
                lowest=sum(factor * term.lowest for term, factor in terms),
                highest=sum(factor * term.highest for term, factor in terms),
                is_descriptive=any(term.is_descriptive for term, _ in terms),
                is_coverage=any(term.is_coverage for term, _ in terms),
                uses_density=any(term.uses_density for term, _ in terms),
                averages_over_levels=any(term.averages_over_levels for term, _ in terms),
            )
    return getattr(score, ATTRIBUTE, None) or ScoreProperties()


def weight_of(*scores: object) -> Weight | None:
    """The weight of the outcome that the scores use, if there is just one."""
    found = {repr(p): p for score in scores for p in parts_of(score) if isinstance(p, Weight)}
    return found.popitem()[1] if len(found) == 1 else None


def _mapped(score: Any, change: Callable[[Any], Any]) -> Any:
    """The score, with each of its innermost parts changed."""
    if isinstance(score, MADE_OF_PARTS):
        changed = type(score)(**_mapped(vars(score), change))
        is_selection = isinstance(changed, Restricted) and isinstance(changed.to, Weight)
        return restricted(changed.score, changed.to) if is_selection else changed  # type: ignore[union-attr]
    if isinstance(score, dict):
        return {key: _mapped(part, change) for key, part in score.items()}
    if type(score) is tuple:
        return tuple(_mapped(part, change) for part in score)
    return change(score)


def with_weight(score: Any, weight: Weight) -> Any:
    """The score, with this weight wherever it has one."""
    return _mapped(score, lambda part: weight if isinstance(part, Weight) else part)


def cases_needed(score: object) -> int:
    return max((part.k for part in parts_of(score) if isinstance(part, Largest)), default=1)
