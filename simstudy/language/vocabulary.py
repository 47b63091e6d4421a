"""Every name that an expression may call."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from simstudy import distributions, scores, weights
from simstudy.errors import InputError
from simstudy.language.functions import FUNCTIONS
from simstudy.language.plugins import Plugin, describe_failure
from simstudy.language.users_functions import UsersFunction
from simstudy.language.vectors import VECTOR_WORDS
from simstudy.scores.combinators import MADE_OF_PARTS

ENTRY_POINT_GROUPS = tuple(
    f"simstudy.{part}"
    for part in ("scores", "distributions", "weights", "tests", "analyses", "models")
)
_MODULES = (distributions, weights, scores)
_NOT_WORDS = (Exception, weights.Weight, weights.QuantileWeight, scores.ScoreProperties)
_FIRST_WORDS = """
    Beta Blended Censored Choice Ensemble Exponential GEV GPD Gamma Laplace LogNormal Logistic
    Mixture Normal Pareto SkewT Spliced StudentT Truncated Uniform above abs absolute_error below
    between brier cdf ceil centre cl cl_quadratic combination cos crps crps_by_distance
    crps_inner_power crps_outer_power csl csl_quadratic draws dss exp fair_crps floor geomspace
    interval_coverage interval_width largest linear linspace log log10 logs logs_quadratic maximum
    mean median minimum normal_above normal_below outcome_weighted outside pdf pseudospherical pwl
    quadratic quantile quantile_above quantile_below quantile_centre quantile_left quantile_right
    quantile_score quantile_tails quantile_triangle qwcrps range restricted round sd sf sign sin
    sqrt squared_error tails twcrls twcrps wcrps where wscrps
"""
RESERVED = frozenset(_FIRST_WORDS.split())
"""The words of release 0.1.0. Later ones yield to a user's own, which may be older."""


@functools.cache
def built_in() -> dict[str, Callable[..., Any]]:
    exported = {name: getattr(module, name) for module in _MODULES for name in module.__all__}
    usable = {
        name: value
        for name, value in exported.items()
        if callable(value)
        and not name.startswith("as_")
        and not inspect.isabstract(value)
        and not (isinstance(value, type) and issubclass(value, _NOT_WORDS))
    }
    return usable | FUNCTIONS | VECTOR_WORDS


@functools.cache
def installed() -> dict[str, EntryPoint]:
    """What installed packages offer. Nothing is imported until an expression names it."""
    points = entry_points()
    return {
        point.name: point for group in ENTRY_POINT_GROUPS for point in points.select(group=group)
    }


def installed_names(part: str) -> list[str]:
    """The names that installed packages offer in one group, such as "tests"."""
    return [name for name, point in installed().items() if point.group == f"simstudy.{part}"]


def packages_behind(words: Iterable[str]) -> dict[str, str]:
    """The version of each installed package that offers any of the words."""
    packages = (installed()[word].dist for word in sorted(words) if word in installed())
    return {package.name: package.version for package in packages if package}


def vocabulary(plugins: Sequence[Plugin], text: str) -> dict[str, Callable[..., Any]]:
    """The built-in names, the plugins' names, and those in `text` that a package offers."""
    wanted = set(re.findall(r"\w+", text))
    words = {name: value for name, value in built_in().items() if name in RESERVED}
    for plugin in plugins:
        for name, value in plugin.offers().items():
            if value is getattr(distributions, name, None):
                continue
            # Replacing a published score in silence would mislabel every number made with it.
            if name in wanted and words.get(name, value) is not value:
                raise InputError(f"{plugin.name} defines '{name}', which is taken. Rename it.")
            words.setdefault(name, value)
    for name in wanted:
        if name not in words and name in installed():
            try:
                words[name] = installed()[name].load()
            except Exception as error:
                raise InputError(
                    f"The installed package that offers '{name}' fails to load. "
                    f"{describe_failure(error)}"
                ) from None
    return built_in() | {
        name: value if value is built_in().get(name) else _watched(name, value)
        for name, value in words.items()
    }


def _watched(name: str, value: Any) -> Any:
    """Wrap a user's function, so that it is seeded and checked. Other values stay as they are."""
    is_value = isinstance(value, (weights.Weight, weights.QuantileWeight, *MADE_OF_PARTS))
    is_value |= not callable(value)
    return value if is_value else UsersFunction(name, value)
