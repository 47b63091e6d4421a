"""In a table, a forecast with no spread is a point forecast, as that of a dry day is."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import distributions
from simstudy.distributions import Distribution, Ensemble, Mixture
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import warn
from simstudy.scores.arguments import refuse

_SPREADS = {
    "Normal": "sd",
    "LogNormal": "sdlog",
    **dict.fromkeys(("Logistic", "Laplace", "StudentT", "SkewT", "GEV", "GPD"), "scale"),
}


class SometimesCertain(Mixture):
    """A family in some cases, and a point in the others."""

    def logpdf(self, x: ArrayLike) -> Array:
        refuse(
            self.weights[..., 1] > 0,
            "The density",
            "the forecast's spread is 0 there. Use a score of the distribution function, such as "
            "crps or twcrps, or leave those cases out",
        )
        return super().logpdf(x)


def _allowing_no_spread(family: Any, spread: str) -> Callable[..., Distribution]:
    signature = inspect.signature(family.__init__)
    signature = signature.replace(parameters=[*signature.parameters.values()][1:])

    def make(*arguments: Any, **keywords: Any) -> Distribution:
        given = signature.bind(*arguments, **keywords).arguments
        spreads = given.get(spread, 1.0)
        is_point = isinstance(spreads, np.ndarray) and spreads == 0
        if not np.any(is_point):
            return family(**given)  # type: ignore[no-any-return]
        others = family(**given | {spread: np.where(is_point, 1.0, spreads)})
        point = others.scale if spread == "sdlog" else others.loc
        warn(f"{family.__name__}: where {spread} is 0, the forecast is taken as a point forecast.")
        parts = [others, Ensemble(np.asarray(point)[..., np.newaxis])]
        return SometimesCertain(parts, np.stack([~is_point, is_point], -1))

    make.__signature__, make.__name__ = signature, family.__name__  # type: ignore[attr-defined]
    return make


FAMILIES = {
    name: _allowing_no_spread(getattr(distributions, name), spread)
    for name, spread in _SPREADS.items()
}
