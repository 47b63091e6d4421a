"""From the values of a forecaster's and a score's expressions to a forecast and a rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simstudy.distributions import Ensemble, VectorEnsemble, as_distribution
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.language.operations import Computed, as_score
from simstudy.language.scope import Scope, Supply
from simstudy.language.values import Dim, Value, as_vector, numbers, per_case, tagged
from simstudy.numerics.arrays import Array, Shape
from simstudy.scores.combinators import Score


def as_forecast(value: Value, cases: Shape) -> Any:
    """A distribution for the cases. Plain numbers are point forecasts."""
    content = per_case(value, cases) if not value.items else value.content
    if isinstance(content, int | float | np.ndarray):
        return Ensemble(numbers(content)[..., np.newaxis])
    return as_distribution(content)


def as_vector_forecast(value: Value, outcomes: Shape) -> VectorForecast:
    """`as_forecast`, for outcomes whose last axis is the component."""
    *cases, size = outcomes
    if isinstance(value.content, list | np.ndarray):
        points, dims, _ = as_vector(value)
        if dims and Dim.COMPONENT in dims and Dim.MEMBER not in dims:
            value = Value(VectorEnsemble(points[..., np.newaxis, :]), dims[:-1])
    if not isinstance(value.content, VectorForecast):
        raise InputError(
            f"the outcome is a vector, so this must be a MultivariateNormal, a MultivariateT, a "
            f"Mixture of such, a VectorEnsemble or a list of {size} numbers"
        )
    components = value.content.components
    if components != size:
        raise InputError(
            f"it has {components} components, and the outcome has {size}. Make them agree"
        )
    forecast: VectorForecast = per_case(value, tuple(cases))
    return forecast


def as_rule(value: Value, cases: Shape, *, uses_forecast: bool) -> Score:
    """A formula of the forecast gives the scores themselves."""
    if uses_forecast and isinstance(value.content, int | float | np.ndarray | np.generic):
        return Computed(np.broadcast_to(per_case(value, cases), cases))
    return as_score(value.content)


def free_rule(expression: Expression, scope: Scope) -> Score:
    """A score for other forecasts and outcomes than those of a block."""
    if "forecast" in scope.names.reach(expression):
        return _Formula(expression, scope)
    return as_score(scope.evaluate(expression))


@dataclass(frozen=True, repr=False)
class _Formula:
    expression: Expression
    scope: Scope

    def __call__(self, forecast: Any, y: Any) -> Any:
        dims = (Dim.CASE,)
        is_vector = isinstance(forecast, VectorForecast)

        def variable(name: str, _: Scope) -> Any:
            if name != "outcome":
                raise InputError(f"'{name}' differs by case and cannot be used here")
            return Value(y, (*dims, Dim.COMPONENT)) if is_vector else y

        supply = Supply(variable, dims)
        scope = Scope(self.scope.names, self.scope.point, supply, tagged(forecast, dims))
        cases = y.shape[:-1] if is_vector else y.shape
        return as_rule(scope.compute(self.expression), cases, uses_forecast=True)(forecast, y)

    def __repr__(self) -> str:
        return self.expression.text


def checked_scores(
    result: object, y: Array, *, allow_nan: bool = False, cases: Shape | None = None
) -> Array:
    """The shape of the `cases` is by default that of a block, the first two axes of `y`."""
    scores: Array = np.asanyarray(result)
    if scores.shape != (y.shape[:2] if cases is None else cases) or scores.dtype.kind not in "biuf":
        found = f"an array of shape {scores.shape}" if scores.ndim else repr(result)
        raise InputError(
            f"it gave {found} for outcomes of shape {y.shape}. Return one number for each outcome"
        )
    undefined = np.ma.filled(np.isnan(scores), False)
    if undefined.any() and not allow_nan:
        first = ", ".join(f"{each:g}" for each in np.ravel(y[undefined][0])[:5])
        raise InputError(
            f"it is NaN for {undefined.sum():,} of {scores.size:,} cases, first at "
            f"y={first}. Mend the score, or remove it"
        )
    return scores.astype(float, copy=False)
