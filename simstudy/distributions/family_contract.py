"""Checks that a user's family declares its parameters, and that its formulas agree."""

import keyword
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simstudy.distributions.base import Distribution
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, quiet

OPTIONAL = (
    "standard_logpdf",
    "standard_sf",
    "standard_quantile",
    "standard_upper_quantile",
    "standard_moments",
    "standard_crps",
    "standard_sample",
)
"""The formulas that follow from `standard_cdf`."""
_LEVELS = np.array([0.03, 0.21, 0.47, 0.74, 0.96])
_TOLERANCE = 1e-4
_NO_JUMPS = "A Family is continuous: for point masses, use Censored or a distribution of SciPy's."
_DRAWS, _DRAWS_TOLERANCE = 4000, 0.05
"""A right sampler misses a probability by so much less than once in a hundred million times."""


def check_declaration(name: str, parameters: object, roles: Collection[str]) -> None:
    if not isinstance(parameters, Mapping):
        raise InputError(
            f'{name}.parameters must be a dict, such as {{"mu": "location", "sigma": "scale"}}.'
        )
    for parameter, role in parameters.items():
        if not str(parameter).isidentifier() or keyword.iskeyword(parameter):
            raise InputError(f"{name}.parameters: {parameter!r} cannot be a parameter's name.")
        if not isinstance(role, str) or role not in roles:
            raise InputError(
                f"{name}.parameters: {parameter} has the unknown role {role!r}. Choose from: "
                f"{', '.join(roles)}."
            )
    given = list(parameters.values())
    if given.count("location") > 1 or given.count("scale") + given.count("rate") > 1:
        raise InputError(
            f"{name}.parameters: only one can be the location, and one the scale or the rate. "
            'Give the others the role "positive" or "real".'
        )


@quiet
def check_formulas(
    standard: Any, by_cdf: Distribution, given: Collection[str], shapes: Sequence[str]
) -> None:
    """Hold the `given` formulas of one standard form against what its cdf implies."""
    name = type(standard).__name__
    try:
        _check_cdf(name, by_cdf)
        for formula, ours, theirs in _comparisons(standard, by_cdf, given):
            tolerance = _DRAWS_TOLERANCE if formula == "standard_sample" else _TOLERANCE
            is_close = np.isclose(theirs, ours, _TOLERANCE, tolerance)
            if not np.all(is_close | ~np.isfinite(ours)):
                raise InputError(
                    f"{name}.{formula} does not agree with {name}.standard_cdf, at the parameters "
                    f"of {standard!r}. Both must be of Z, which has the location 0 and the scale 1."
                )
    except InputError:
        raise
    except Exception as error:
        attributes = "".join(f", and self.{shape}" for shape in shapes)
        error.add_note(f"The formulas of {name} can use the array z{attributes}.")
        if "shape_" in shapes:
            error.add_note("Its self.shape is that of the array of cases, not the parameter.")
        raise


def _check_cdf(name: str, by_cdf: Distribution) -> None:
    low, high = by_cdf.support()
    steps = np.geomspace(1e-12, 1e12, 97)
    z = np.concatenate([-steps[::-1], steps])
    z = np.concatenate([[max(low, -1e300)], z[(z > low) & (z < high)], [min(high, 1e300)]])
    values = by_cdf.cdf(z)
    # A very heavy tail may hold a little probability beyond the largest number.
    is_whole = np.abs(values[[0, -1]] - [0, 1]).max() < 1e-3
    if not (is_whole and np.all(np.diff(values) > -1e-9)):
        raise InputError(
            f"{name}.standard_cdf must rise from 0 to 1 over the support, from {low:g} to "
            f"{high:g}. If Z is bounded, give {name} a standard_support. {_NO_JUMPS}"
        )
    if np.abs(by_cdf.cdf(by_cdf.quantile(_LEVELS)) - _LEVELS).max() > _TOLERANCE:
        raise InputError(f"{name}.standard_cdf jumps. {_NO_JUMPS}")


def _comparisons(
    standard: Any, by_cdf: Distribution, given: Collection[str]
) -> Iterator[tuple[str, Array, Array]]:
    """Each formula's name, with numbers of about the size 1 from the cdf and from the formula."""
    z = by_cdf.quantile(_LEVELS)
    centre, spread = by_cdf.bulk_hook()
    if "standard_logpdf" in given:
        step = 1e-3 * (z - by_cdf.quantile(_LEVELS - 0.001))
        slope = (by_cdf.cdf(z + step) - by_cdf.cdf(z - step)) / (2 * step)
        yield "standard_logpdf", np.log(slope), standard.logpdf(z)
    if "standard_sf" in given:
        yield "standard_sf", 1 - _LEVELS, standard.sf(z)
    if "standard_quantile" in given:
        yield "standard_quantile", _LEVELS, by_cdf.cdf(standard.standard_quantile(_LEVELS))
    if "standard_upper_quantile" in given:
        points = standard.standard_upper_quantile(1 - _LEVELS)
        yield "standard_upper_quantile", _LEVELS, by_cdf.cdf(points)
    if "standard_sample" in given:
        draws = standard.standard_sample((_DRAWS, 1), np.random.default_rng(0))
        yield "standard_sample", _LEVELS, np.mean(draws <= z, axis=0)
    # 1 − cdf loses a heavy tail, and with it the moments.
    has_light_tails = np.all(np.abs(by_cdf.quantile([1e-12, 1 - 1e-12]) - centre) < 300 * spread)
    if "standard_moments" in given and has_light_tails:
        moments = np.array([by_cdf.mean(), by_cdf.sd()])
        yield "standard_moments", moments / spread, np.array(standard.standard_moments()) / spread
    if "standard_crps" in given:
        below = by_cdf.integral_hook(lambda x, law: law.cdf(x) ** 2, -np.inf, z)
        above = by_cdf.integral_hook(lambda x, law: (1 - law.cdf(x)) ** 2, z, np.inf)
        yield "standard_crps", (below + above) / spread, standard.standard_crps(z) / spread
