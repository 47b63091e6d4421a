"""In a table, a forecast with no spread is a point forecast, as that of a dry day is."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, Ensemble, Mixture
from simstudy.distributions.family import declared_family
from simstudy.language.signatures import signature_of, unwrapped
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import warn
from simstudy.scores.arguments import refuse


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


def allowing_no_spread(name: str, word: Any) -> Any:
    """A word of the vocabulary. A family is changed so that it also takes a spread of 0."""
    family = declared_family(unwrapped(word))
    if family is None or (spread := family.spread_parameter()) is None:
        return word
    signature = signature_of(word)
    assert signature is not None

    def make(*arguments: Any, **keywords: Any) -> Distribution:
        given = signature.bind(*arguments, **keywords).arguments
        spreads = given.get(spread, 1.0)
        is_point = isinstance(spreads, np.ndarray) and spreads == 0
        if not np.any(is_point):
            return family(**given)
        others = family(**given | {spread: np.where(is_point, 1.0, spreads)})
        warn(f"{name}: where {spread} is 0, the forecast is taken as a point forecast.")
        parts = [others, Ensemble(np.asarray(others.point_without_spread())[..., np.newaxis])]
        return SometimesCertain(parts, np.stack([~is_point, is_point], -1))

    make.__signature__, make.__name__ = signature, name  # type: ignore[attr-defined]
    return make
