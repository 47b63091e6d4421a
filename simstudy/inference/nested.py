"""Clark and West's test for the point forecasts of nested models."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Quantiles, as_distribution
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.inference.checks import same_cases
from simstudy.inference.mean_difference import Variance, diebold_mariano
from simstudy.inference.paired import Alternative, SkillTest
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import require_choice
from simstudy.numerics.containers import numbers

_SQUARED_ERRORS_ONLY = (
    "Clark and West's test is for the squared errors of single numbers, and these scores are not "
    "that. Give it only the score squared_error."
)


def clark_west(
    first: ArrayLike,
    second: ArrayLike,
    *,
    outcome: ArrayLike,
    first_forecast: Any,
    second_forecast: Any,
    nested: Literal["first", "second"] = "first",
    horizon: int = 1,
    variance: Variance = "truncated",
    lags: int | None = None,
    alternative: Alternative = "two-sided",
) -> SkillTest:
    """Test whether a larger model forecasts better than one nested in it (Clark and West, 2007).

    Estimating coefficients that are 0 adds noise to the larger model's forecasts. So the squared
    difference of the two forecasts is taken off its squared errors, before Diebold and Mariano's
    test. The authors use the test one-sided, in favour of the larger model.

    Parameters
    ----------
    first, second
        The squared errors of the same n ≥ 2 cases, on the last axis. Other scores are refused.
    outcome
        The outcomes of those cases.
    first_forecast, second_forecast
        The point forecasts, or distributions whose means they are.
    nested
        Which of the two is the smaller model's.
    horizon, variance, lags, alternative
        As for `diebold_mariano`.

    Returns
    -------
    SkillTest
        A negative statistic favours `first`.

    References
    ----------
    - Clark and West (2007). Approximately normal tests for equal predictive accuracy in nested
      models. *Journal of Econometrics* 138.

    Examples
    --------
    >>> y, large = np.array([1.0, -1, 2, 0]), np.array([1.0, 0, 1, 1])
    >>> test = clark_west(y**2, (y - large) ** 2, outcome=y, first_forecast=np.zeros(4),
    ...                   second_forecast=large)
    >>> print(f"{test.statistic:.4f}")
    1.8091
    """
    require_choice(nested, "nested", ["first", "second"])
    means = [_point(forecast) for forecast in (first_forecast, second_forecast)]
    a, b, y = same_cases(first=first, second=second, outcome=outcome)
    for scores, mean in zip((a, b), means, strict=True):
        rounding = 1e-12 * (np.abs(y) + np.abs(mean))
        with np.errstate(invalid="ignore"):
            if not np.isclose(np.sqrt(scores), np.abs(y - mean), 1e-7, rounding).all():
                raise InputError(_SQUARED_ERRORS_ONLY)
    noise = (means[0] - means[1]) ** 2
    a, b = (a, b - noise) if nested == "first" else (a - noise, b)
    test = diebold_mariano(
        a, b, horizon=horizon, variance=variance, lags=lags, alternative=alternative
    )
    return replace(test, standard_error=None)  # It is not that of the difference in mean score.


def _point(forecast: Any) -> Array:
    if isinstance(forecast, VectorForecast | Quantiles):
        raise InputError(_SQUARED_ERRORS_ONLY)
    if hasattr(forecast, "cdf"):
        return as_distribution(forecast).mean()
    return numbers(forecast, "a forecast")
