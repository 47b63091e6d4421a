"""Distributions that are not ours: SciPy's, in both styles, and users' subclasses."""

import sys
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import Distribution
from simstudy.distributions.counts import Binomial, Counts, NegativeBinomial, Poisson
from simstudy.distributions.discrete import Choice
from simstudy.distributions.parameters import Parametrised, expression
from simstudy.distributions.student import StudentT
from simstudy.distributions.symmetric import Normal
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import numbers


def as_single(x: Any) -> Distribution:
    """`as_distribution`, for anything but SciPy's mixtures."""
    if isinstance(x, Distribution):
        return x
    if isinstance(x, VectorForecast):
        raise InputError(
            f"{type(x).__name__} forecasts a vector, and this needs the forecast of one number. "
            "The scores of vectors are energy, variogram, logs, dss and marginal(score), among "
            "others. Or reduce it, as component_sum(forecast) does."
        )
    # Whoever holds one of SciPy's distributions has imported the slow module already.
    stats = sys.modules.get("scipy.stats")
    if stats is not None and not isinstance(x, type):
        family = getattr(x, "dist", x)
        if isinstance(family, stats.rv_discrete):
            return _from_discrete(x, family, stats)
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(x).__mro__):
            if type(x).__name__ != "Binomial":
                raise InputError("Give this discrete law in SciPy's frozen style: stats.geom(0.3).")
            return Binomial(x.n, x.p)
        if isinstance(family, stats.rv_continuous):
            return _from_frozen(x, family, stats)
        if isinstance(x, stats.Normal):
            return Normal(x.mean(), x.standard_deviation())
        if hasattr(x, "iccdf"):
            return RandomVariable(x)
    hint = (
        "Call it with its parameters." if isinstance(x, type) else "Write one such as Normal(0, 1)."
    )
    if isinstance(x, np.ndarray | list | tuple):
        hint = "For draws write Ensemble(members), and give the forecast before the outcome."
    raise InputError(f"Expected a distribution, not {x!r:.60}. {hint}")


def _given(frozen: Any, family: Any, **defaults: float) -> dict[str, Any]:
    """The parameters in SciPy's order."""
    names = [name.strip() for name in family.shapes.split(",")] if family.shapes else []
    given = defaults | getattr(frozen, "kwds", {})
    given |= dict(zip([*names, *defaults], getattr(frozen, "args", ()), strict=False))
    if not given.keys() >= set(names):
        raise InputError(f"SciPy's {family.name} needs its parameters: {family.shapes}.")
    return {name: given[name] for name in (*names, *defaults)}


def _from_discrete(frozen: Any, family: Any, stats: Any) -> Distribution:
    if hasattr(family, "xk"):
        shift = [*getattr(frozen, "args", ()), *getattr(frozen, "kwds", {}).values(), 0][0]
        return Choice(family.xk + numbers(shift)[..., None], family.pk)
    *form, loc = (numbers(value, "A parameter") for value in _given(frozen, family, loc=0).values())
    if (loc % 1).any():
        raise InputError(f"The loc of SciPy's {family.name} must be a whole number here.")
    found = FrozenCounts(family, *form, loc)
    if loc.ndim or loc:
        return found
    if type(family) is type(stats.nbinom):
        return NegativeBinomial(form[0] * (1 - form[1]) / form[1], form[0])
    built_in = {type(stats.poisson): Poisson, type(stats.binom): Binomial}.get(type(family))
    return built_in(*form) if built_in else found


def _from_frozen(frozen: Any, family: Any, stats: Any) -> Distribution:
    given = _given(frozen, family, loc=0.0, scale=1.0)
    if type(family) is type(stats.norm):
        return Normal(given["loc"], given["scale"])
    if type(family) is type(stats.t):
        return StudentT(given["df"], given["loc"], given["scale"])
    return Frozen(family, *given.values())


class Wrapped(Distribution):
    """A SciPy distribution, guarded where its formulas give out far in a tail."""

    def _call(self, method: str, *arguments: Array) -> Any:
        raise NotImplementedError

    def _attributes_are_parameters(self) -> bool:
        return False

    def _refuse_invalid(self) -> None:
        if np.isnan(self.support()[0]).any():
            raise InputError(f"The parameters of {self!r} are outside SciPy's domain for them.")

    def _guarded(self, method: str, x: ArrayLike, left: float, right: float) -> Array:
        x = numbers(x)
        result = numbers(self._call(method, x))
        broken = np.isnan(result) & ~np.isnan(x)
        if broken.any():
            centre, spread = self.bulk_hook()
            far = broken & (np.abs(x - centre) > 30 * spread)
            result = np.where(far, np.where(x < centre, left, right), result)
        return result[()]

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        return self._guarded("cdf", x, 0.0, 1.0)

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        return self._guarded("sf", x, 1.0, 0.0)

    @quiet
    def logpdf(self, x: ArrayLike) -> Array:
        return self._guarded("logpdf", x, -np.inf, -np.inf)

    @quiet
    def quantile(self, p: ArrayLike) -> Array:
        return self.tail_point_hook(self._probabilities(p), False)

    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        return numbers(self._call("isf" if upper else "ppf", p))[()]

    @quiet
    def support(self) -> tuple[Array, Array]:
        low, high = self.cached_hook("support", lambda: self._call("support"))
        return numbers(low), numbers(high)

    def _batch_shape(self) -> Shape:
        return numbers(self._call("cdf", np.asarray(0.5))).shape


class _OfFamily(Wrapped):
    """One of SciPy's frozen distributions."""

    def __init__(self, family: Any, *parameters: ArrayLike) -> None:
        self.family = family
        self.parameters = tuple(numbers(value, "A parameter")[()] for value in parameters)
        self._refuse_invalid()

    def _call(self, method: str, *arguments: Array) -> Any:
        return getattr(self.family, method)(*arguments, *self.parameters)

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return numbers(self.family.rvs(*self.parameters, size=shape, random_state=rng))

    def _batch_shape(self) -> Shape:
        return np.broadcast_shapes(*(value.shape for value in self.parameters))

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        return Parametrised.pick_hook(self, shape, index)

    def __repr__(self) -> str:
        return f"scipy.stats.{self.family.name}({', '.join(map(expression, self.parameters))})"


class Frozen(_OfFamily):
    """A frozen `rv_continuous`; the parameters end with the location and the scale."""

    def sf(self, x: ArrayLike) -> Array:
        # A family without a formula of its own has 1 − cdf, which is 0 too soon.
        return super().sf(x) if self.has_own_sf_hook() else Distribution.sf(self, x)

    def has_own_sf_hook(self) -> bool:
        return bool(type(self.family)._sf.__qualname__ != "rv_generic._sf")

    def moved_hook(self, origin: Array) -> Self:
        *form, loc, scale = self.parameters
        return self._with(parameters=(*form, loc - origin, scale))

    def standard_form_hook(self) -> tuple[Distribution, Array, Array] | None:
        *form, loc, scale = self.parameters
        if any(np.ndim(value) for value in form):
            return None
        unit = (*form, np.float64(0), np.float64(1))
        return self.cached_hook("standard", lambda: self._with(parameters=unit)), loc, scale


class FrozenCounts(Counts, _OfFamily):
    """A frozen `rv_discrete`; the parameters end with the location."""

    quantile = Distribution.quantile

    def _log_mass(self, k: Array) -> Array:
        return np.nan_to_num(numbers(self._call("logpmf", k)), nan=-np.inf, neginf=-np.inf)

    def _tail(self, k: Array, side: int) -> Array:
        """SciPy's general formulas add up every term, and take the upper tail from the lower."""

        def added(k: Array) -> Array:
            ends = (k + 1, np.inf) if side > 0 else (-np.inf, k)
            return np.minimum(self.sum_hook(lambda j, d: np.exp(d._log_mass(j)), *ends), 1.0)

        name = "sf" if side > 0 else "cdf"
        if not getattr(type(self.family), f"_{name}").__qualname__.startswith("rv_"):
            return numbers(self._call(name, k))
        if self.shape:
            return added(k)
        distinct, place = np.unique(k, return_inverse=True)
        return added(distinct)[place]

    def bulk_hook(self) -> tuple[Array, Array]:
        @quiet
        def moments() -> tuple[Array, Array]:
            mean, variance = map(numbers, self.family.stats(*self.parameters))
            is_known = np.isfinite(mean + variance)
            return np.where(is_known, mean, self.support()[0]), np.where(is_known, variance**0.5, 1)

        return self.cached_hook("bulk", moments)


class RandomVariable(Wrapped):
    """A distribution in the style that SciPy 1.15 introduced."""

    def __init__(self, variable: Any) -> None:
        self.variable = variable
        self._refuse_invalid()
        self._quartile = self.quantile(0.25).tolist()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # SciPy 1.17 restores any Normal inside a variable as the standard one.
        vars(self).update(state)
        if self.quantile(0.25).tolist() != self._quartile:
            raise InputError(
                f"SciPy changed the parameters of {self!r} in copying it. "
                "Use simstudy's distributions, or a frozen one such as stats.norm(1, 2)."
            )

    def _call(self, method: str, *arguments: Array) -> Any:
        name = {"sf": "ccdf", "ppf": "icdf", "isf": "iccdf"}.get(method, method)
        return getattr(self.variable, name)(*arguments)

    def __repr__(self) -> str:
        return repr(self.variable)
