"""Parametric families: a standard form, with a location and a scale."""

import inspect
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import family_contract
from simstudy.distributions.base import BuiltIn, Distribution
from simstudy.distributions.parameters import checked, patch
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import numbers
from simstudy.numerics.lookup import Lookup

ZERO, ONE = numbers(0.0)[()], numbers(1.0)[()]
Domain = Literal["finite", "positive", "any"]
_DOMAINS: dict[str, Domain] = {
    "location": "finite",
    "scale": "positive",
    "rate": "positive",
    "positive": "positive",
    "real": "finite",
}
"""By the role of a parameter."""
_SHAPES_TO_CHECK = 12
_OVERFLOW = 300
"""Beyond this |z|, a formula with exponentials may give NaN in place of its limit."""


def _signature_of(family: "type[Family]") -> inspect.Signature:
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    return inspect.Signature([inspect.Parameter(name, kind) for name in family.parameters])


class Family(BuiltIn, ABC):
    """The base of a parametric family, Y = location + scale Z. A subclass gives the formulas of Z.

    Its attribute `parameters` maps each parameter, in order, to a role: ``"location"``,
    ``"scale"``, ``"rate"`` (1 / scale), or ``"positive"`` or ``"real"`` for a shape. The
    constructor and its checks follow from that. A shape is an attribute of its own name, with a
    trailing underscore if that is taken, as `shape_` is.

    It needs `standard_cdf`, and `standard_logpdf` for scores of the density. Give
    `standard_support` if Z is bounded. The other methods that start with `standard_` have
    numerical defaults, and a formula makes them faster. The formulas are checked against each
    other, at the first dozen shapes in use.

    Parameters
    ----------
    *arguments, **keywords
        The value of each declared parameter: a number, or an array with one for each case.

    Examples
    --------
    >>> class Gumbel(Family):
    ...     parameters = {"mode": "location", "beta": "scale"}
    ...     def standard_cdf(self, z):
    ...         return np.exp(-np.exp(-z))
    >>> print(f"{Gumbel(1, beta=2).mean():.6f}")
    2.154431
    """

    parameters: ClassVar[Mapping[str, str]] = {}
    _checked_shapes: ClassVar[set[tuple[float, ...]]]
    loc: Array
    scale: Array
    _locations = ("loc",)
    _is_tail_costly: ClassVar[bool] = True
    """Whether its formula may take longer than reading a table does."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        cls.__signature__ = None  # type: ignore[attr-defined]
        if cls.__init__ is Family.__init__:
            with suppress(InputError):  # The constructor reports it, if the family is used.
                family_contract.check_declaration(cls.__name__, cls.parameters, _DOMAINS)
                cls.__signature__ = _signature_of(cls)  # type: ignore[attr-defined]

    def __init__(self, *arguments: ArrayLike, **keywords: ArrayLike) -> None:
        family = type(self)
        family_contract.check_declaration(family.__name__, self.parameters, _DOMAINS)
        try:
            given = _signature_of(family).bind(*arguments, **keywords).arguments
        except TypeError as error:
            written = f"{family.__name__}({', '.join(self.parameters)})"
            raise InputError(f"{family.__name__}: {error}. Write {written}.") from None
        self.loc, self.scale = ZERO, ONE
        for name, role in self.parameters.items():
            value = self._check(name, given[name], _DOMAINS[role])
            setattr(self, self._attribute(name), 1 / value if role == "rate" else value)
        _ = self.shape
        self._check_formulas()

    @classmethod
    def _attribute(cls, parameter: str) -> str:
        role = cls.parameters[parameter]
        if role in ("location", "scale", "rate"):
            return "loc" if role == "location" else "scale"
        is_taken = hasattr(Family, parameter) or parameter in ("loc", "scale")
        return f"{parameter}_" if is_taken else parameter

    def _arguments(self) -> list[object]:
        values = {name: getattr(self, self._attribute(name)) for name in self.parameters}
        rate = self.parameter_with_role("rate")
        return [1 / value if name == rate else value for name, value in values.items()]

    def _check_formulas(self) -> None:
        """Check the first few shapes in use, since many a slip vanishes at a shape of 1."""
        family = type(self)
        if "_checked_shapes" not in vars(family):
            family._checked_shapes = set()
        if len(family._checked_shapes) >= _SHAPES_TO_CHECK or 0 in self.shape:
            return
        shapes = [name for name, role in self.parameters.items() if role in ("positive", "real")]
        attributes = [self._attribute(name) for name in shapes]
        values = [getattr(self, each) for each in attributes]
        cases = _SHAPES_TO_CHECK // 2 if any(map(np.ndim, values)) else 1
        for place in itertools.islice(np.ndindex(self.shape), cases):
            form = tuple(float(np.broadcast_to(each, self.shape)[place]) for each in values)
            if form not in family._checked_shapes:
                standard = self.pick_hook(self.shape, place)._unit()
                by_cdf = _FromCdf(standard, uses_formulas=False)
                given = [name for name in family_contract.OPTIONAL if self._has_formula(name)]
                family_contract.check_formulas(standard, by_cdf, given, attributes)
                family._checked_shapes.add(form)

    def _has_formula(self, name: str) -> bool:
        return getattr(type(self), name) is not getattr(Family, name)

    @classmethod
    def parameter_with_role(cls, role: str) -> str | None:
        return next((name for name, its_role in cls.parameters.items() if its_role == role), None)

    @classmethod
    def spread_parameter(cls) -> str | None:
        """The parameter at whose value 0 the distribution is a single point."""
        return cls.parameter_with_role("scale")

    def point_without_spread(self) -> Array:
        """The one possible outcome, where that parameter is 0."""
        return self.loc

    def _check(self, name: str, value: ArrayLike, domain: Domain) -> Array:
        return checked(type(self).__name__, name, value, domain)

    @abstractmethod
    def standard_cdf(self, z: Array) -> Array:
        """P(Z ≤ z), for z within the support."""

    def standard_logpdf(self, z: Array) -> Array:
        """The log of the density of Z."""
        raise InputError(f"{type(self).__name__} has no density: give it a standard_logpdf.")

    def standard_support(self) -> tuple[ArrayLike, ArrayLike]:
        """The least and the greatest value of Z."""
        return -np.inf, np.inf

    def standard_sf(self, z: Array) -> Array:
        """P(Z > z)."""
        return self._numerical().sf(z)

    def standard_quantile(self, p: Array) -> Array:
        """The point with probability p below it."""
        return self._numerical().quantile(p)

    def standard_upper_quantile(self, p: Array) -> Array:
        """The point with probability p above it."""
        return self._numerical().upper_quantile(p)

    def standard_moments(self) -> tuple[ArrayLike, ArrayLike]:
        """The mean and the standard deviation of Z."""
        standard = self._numerical()
        return standard.cached_hook("moments", lambda: (standard.mean(), standard.sd()))

    def standard_crps(self, z: Array) -> Array | None:
        """The CRPS of Z at z, in closed form."""
        return None

    def standard_sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        """Draws of Z, of that shape."""
        return self.standard_quantile(np.maximum(rng.random(shape), 2.0**-54))

    def _numerical(self) -> "_FromCdf":
        """Z, as a distribution whose other formulas follow from its cdf and its density."""
        standard = form[0] if (form := self.standard_form_hook()) else self
        assert isinstance(standard, Family)
        return standard.cached_hook("numerical", lambda: _FromCdf(standard._unit()))

    def _on_whole_line(
        self, formula: Callable[[Array], Any], z: Array, left: float, right: float
    ) -> Array:
        """A formula that holds within the support, with its limits to the left and right."""
        low, high = map(numbers, self.standard_support())
        z = np.broadcast_to(z, np.broadcast_shapes(np.shape(z), self.shape))
        values = numbers(formula(np.clip(z, low, high)))
        is_limit = np.isnan(values) & ((np.abs(z) > _OVERFLOW) | (z == low) | (z == high))
        is_left = (z < low) | (z == -np.inf) | (is_limit & ((z == low) | (z < -_OVERFLOW)))
        is_right = (z > high) | (z == np.inf) | is_limit
        return np.where(is_left, left, np.where(is_right, right, values))

    def _logcdf(self, z: Array) -> Array:
        return self._unit()._log_tail(z, -1)

    def _logsf(self, z: Array) -> Array:
        return self._unit()._log_tail(z, 1)

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        """A rough centre of Z, at the kink if there is one, and a rough spread."""
        return self._numerical().bulk_hook()

    def _form_of(self) -> dict[str, Any]:
        """The attributes that the standard form depends on."""
        state = self.__getstate__()
        return {name: state[name] for name in state if name not in ("loc", "scale", "_narrow")}

    def _unit(self) -> Self:
        return self._with(loc=ZERO, scale=ONE)

    def standardised(self, x: ArrayLike) -> Array:
        return (numbers(x) - self.loc) / self.scale

    @quiet
    def cdf(self, x: ArrayLike) -> Array:
        return self._on_whole_line(self.standard_cdf, self.standardised(x), 0, 1)[()]

    @quiet
    def sf(self, x: ArrayLike) -> Array:
        return self._on_whole_line(self.standard_sf, self.standardised(x), 1, 0)[()]

    def has_own_sf_hook(self) -> bool:
        return self._has_formula("standard_sf")

    def quick_tail_hook(self, x: Array, upper: bool) -> tuple[Array, Array | float]:
        """Cases that share a shape read a table of it."""
        form = self.standard_form_hook() if self._is_tail_costly else None
        if form is None:
            return super().quick_tail_hook(x, upper)
        standard = form[0]
        table, error = standard.cached_hook(("tail", upper), lambda: _tail_table(standard, upper))
        return table(self.standardised(x)), error

    def has_costly_tail_hook(self) -> bool:
        return self._is_tail_costly and self.standard_form_hook() is None

    @quiet
    def logpdf(self, x: ArrayLike) -> Array:
        value = self._on_whole_line(self.standard_logpdf, self.standardised(x), -np.inf, -np.inf)
        value -= np.log(self.scale)
        return value[()]

    @quiet
    def logcdf(self, x: ArrayLike) -> Array:
        return self._logcdf(self.standardised(x))[()]

    @quiet
    def logsf(self, x: ArrayLike) -> Array:
        return self._logsf(self.standardised(x))[()]

    @quiet
    def quantile(self, p: ArrayLike) -> Array:
        return self.tail_point_hook(self._probabilities(p), False)

    @quiet
    def support(self) -> tuple[Array, Array]:
        low, high = self.standard_support()
        return self.loc + self.scale * numbers(low), self.loc + self.scale * numbers(high)

    @quiet
    def mean(self) -> Array:
        return self._each_case(self.loc + self.scale * numbers(self.standard_moments()[0]))

    @quiet
    def sd(self) -> Array:
        return self._each_case(self.scale * numbers(self.standard_moments()[1]))

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.loc + self.scale * self.standard_sample(shape, rng)

    def tail_point_hook(self, p: Array, upper: bool) -> Array:
        return self.loc + self.scale * (
            self.standard_upper_quantile(p) if upper else self.standard_quantile(p)
        )

    def bulk_hook(self) -> tuple[Array, Array]:
        centre, spread = self._middle()
        return self.loc + self.scale * numbers(centre), self.scale * numbers(spread)

    def marks_hook(self) -> list[ArrayLike]:
        ends = (numbers(end) for end in self.standard_support())
        finite = [self.loc + self.scale * end for end in ends if np.isfinite(end).any()]
        return [self.bulk_hook()[0], *finite]

    def log_power_integral_hook(self, power: Array) -> Array:
        return self._unit()._standard_log_power(power) + (1 - power) * np.log(self.scale)

    def _standard_log_power(self, power: Array) -> Array:
        return Distribution.log_power_integral_hook(self, power)

    def slopes_hook(self, x: Array) -> tuple[Array, Array]:
        first, second = self._standard_slopes(self.standardised(x))
        return numbers(first) / self.scale, numbers(second) / self.scale**2

    def _standard_slopes(self, z: Array) -> tuple[ArrayLike, ArrayLike]:
        return Distribution.slopes_hook(self._unit(), z)

    def has_density_hook(self) -> bool:
        return self._has_formula("standard_logpdf")

    def standard_form_hook(self) -> tuple[Distribution, Array, Array] | None:
        form = self._form_of()
        if not all(np.isscalar(value) or value is None for value in form.values()):
            return None
        return _shared(type(self), tuple(form.items())), self.loc, self.scale

    def crps_hook(self, y: Array) -> Array | None:
        if not self._has_formula("standard_crps"):
            return None
        # Beyond an end of the support, the CRPS grows by the distance from that end.
        z = self.standardised(y)
        inside = np.clip(z, *map(numbers, self.standard_support()))
        standard = self.standard_crps(inside)
        return None if standard is None else self.scale * (standard + np.abs(z - inside))


class ClosedFormFamily(Family, ABC):
    """A family whose formulas hold on the whole line, to full precision far into both tails.

    Each has a constructor of its own, which checks its parameters and ends with `_place`.
    """

    _form: ClassVar[tuple[str, ...]] = ()
    """The attributes that the standard form depends on."""

    def _place(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> None:
        """Set the location and the scale, last of all, and check that the parameters broadcast."""
        self.loc = self._check("loc", loc, "finite")
        self.scale = self._check("scale", scale, "positive")
        _ = self.shape

    def _arguments(self) -> list[object]:
        return BuiltIn._arguments(self)

    def _form_of(self) -> dict[str, Any]:
        values = (getattr(self, name) for name in self._form)
        return dict(zip(self._form, values, strict=True))

    def _on_whole_line(
        self, formula: Callable[[Array], Any], z: Array, left: float, right: float
    ) -> Array:
        values: Array = formula(z)
        return values

    def _middle(self) -> tuple[ArrayLike, ArrayLike]:
        return 0.0, 1.0

    def standard_sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        return self.standard_upper_quantile(np.maximum(rng.random(shape), 2.0**-54))

    def crps_hook(self, y: Array) -> Array | None:
        standard = self.standard_crps(self.standardised(y))
        return None if standard is None else self.scale * standard


class _FromCdf(BuiltIn):
    """A family's standard form, with the numerical methods of any distribution.

    It `uses_formulas` for the quantiles and the upper tail, where the family has them.
    """

    def __init__(self, standard: Family, *, uses_formulas: bool = True) -> None:
        self.standard, self.uses_formulas = standard, uses_formulas

    def _takes(self, formula: str) -> bool:
        return self.uses_formulas and self.standard._has_formula(formula)

    def cdf(self, x: ArrayLike) -> Array:
        return self.standard.cdf(x)

    def sf(self, x: ArrayLike) -> Array:
        return self.standard.sf(x) if self._takes("standard_sf") else super().sf(x)

    def logpdf(self, x: ArrayLike) -> Array:
        return self.standard.logpdf(x)

    def has_density_hook(self) -> bool:
        return self.uses_formulas and self.standard.has_density_hook()

    def support(self) -> tuple[Array, Array]:
        return self.standard.support()

    def quantile(self, p: ArrayLike) -> Array:
        if self._takes("standard_quantile"):
            return self.standard.quantile(p)
        return super().quantile(p)

    def upper_quantile(self, p: Array) -> Array:
        """A small p would be lost in 1 − p, so there the upper tail is inverted."""
        is_far = (p > 0) & (p < 1e-4)
        return patch(self.quantile(1 - p), is_far, Distribution.tail_point_hook, self, p, True)


def _tail_table(standard: Distribution, upper: bool) -> tuple[Lookup, Array | float]:
    def tail(z: Array) -> Array:
        return Distribution.quick_tail_hook(standard, z, upper)[0]

    centre, spread = map(float, standard.bulk_hook())
    error = Distribution.quick_tail_hook(standard, np.array([centre]), upper)[1]
    table = Lookup(tail, centre, 32 * spread, is_probability=True)
    for scale in (8, 2):  # Each leaves the points beyond it to a coarser one.
        table = Lookup(table, centre, scale * spread, sample=tail, is_probability=True)
    return table, error


def declared_family(word: object) -> type[Family] | None:
    """The word, if it is a family whose constructor takes just the parameters that it declares.

    A subclass of a built-in family inherits a declaration, which need not be true of it.
    """
    if not (isinstance(word, type) and issubclass(word, Family)):
        return None
    if issubclass(word, ClosedFormFamily):
        return word if "parameters" in vars(word) else None
    is_as_declared = word.__init__ is Family.__init__
    return word if is_as_declared and isinstance(word.parameters, Mapping) else None


@lru_cache(maxsize=32)
def _shared(family: type[Family], form: tuple[tuple[str, object], ...]) -> Family:
    """One instance of each standard form, so that its tables are made once."""
    standard = object.__new__(family)
    vars(standard).update(form, loc=ZERO, scale=ONE)
    return standard
