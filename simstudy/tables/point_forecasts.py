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
    """Return a word of the vocabulary, changed to take a spread of 0 if it is a family.

    The cases with no spread become point forecasts. Any other word is returned as it is.
    """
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
        # The spread of 1 only keeps the family valid: those cases give it no weight.
        with_spread = family(**given | {spread: np.where(is_point, 1.0, spreads)})
        warn(f"{name}: where {spread} is 0, the forecast is taken as a point forecast.")
        points = Ensemble(np.asarray(with_spread.point_without_spread())[..., np.newaxis])
        weights = np.stack([~is_point, is_point], -1)
        return SometimesCertain([with_spread, points], weights)

    make.__signature__ = signature  # type: ignore[attr-defined]
    make.__name__ = name
    return make
