"""What a score declares about itself. `combinators.properties_of` finds it for any score."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args

from simstudy.errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])
ATTRIBUTE = "score_properties"
Elicits = Literal["mean", "median", "quantile", "probability"]


@dataclass(frozen=True, kw_only=True)
class ScoreProperties:
    """A decorator that declares what a score is. Its sums and weighted forms keep that.

    Parameters
    ----------
    lowest, highest
        The bounds of its values. The bands round its mean stay within them.
    is_descriptive
        Whether it only describes a forecast, as a width does. It then ranks no forecasters.
    is_coverage
        Whether it is a coverage, of which less is not better. That is descriptive too.
    uses_density
        Whether it takes the density at the outcome, and so cannot hold a mass against a density.
    averages_over_levels
        Whether it is a mean over a forecast's own quantile levels, as the WIS is. It then cannot
        compare forecasts whose levels differ.
    elicits
        The one number of a forecast that it judges, and is consistent for: the ``"mean"``, the
        ``"median"``, the ``"quantile"`` at its argument `level`, or the ``"probability"`` of
        exceeding its argument `threshold`. The analysis `decomposition` needs this.

    Examples
    --------
    >>> @ScoreProperties(lowest=0)
    ... def cubed_error(forecast, y):
    ...     return abs(forecast.mean() - y) ** 3
    """

    lowest: float = -math.inf
    highest: float = math.inf
    is_descriptive: bool = False
    is_coverage: bool = False
    uses_density: bool = False
    averages_over_levels: bool = False
    elicits: Elicits | None = None

    def __post_init__(self) -> None:
        if not self.lowest < self.highest:
            raise InputError("ScoreProperties: lowest must be less than highest.")
        if self.elicits not in (None, *get_args(Elicits)):
            raise InputError(f"ScoreProperties: elicits must be one of {get_args(Elicits)}.")

    def __call__(self, score: _Function) -> _Function:
        setattr(score, ATTRIBUTE, self)
        return score

    @property
    def can_rank(self) -> bool:
        return not (self.is_descriptive or self.is_coverage)


non_negative = ScoreProperties(lowest=0)
of_density = ScoreProperties(uses_density=True)
