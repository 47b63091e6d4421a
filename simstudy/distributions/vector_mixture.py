"""Finite mixtures of forecasts of vectors."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions.base import Distribution
from simstudy.distributions.discrete import shares
from simstudy.distributions.mixture import Mixture, chosen_components, mixture_of
from simstudy.distributions.parameters import expression, pick, pick_outer
from simstudy.distributions.vectors import VectorForecast
from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Shape, quiet
from simstudy.numerics.containers import agreed_labels, common_shape, numbers


class VectorMixture(VectorForecast):
    """What `Mixture` gives for forecasts of vectors."""

    def __init__(
        self, parts: Sequence[Any], weights: ArrayLike | None = None, *, axis: int | None = None
    ) -> None:
        self.parts: tuple[VectorForecast, ...] = tuple(parts)
        is_vector = [isinstance(part, VectorForecast) for part in parts]
        if not all(is_vector) or len({part.components for part in parts}) > 1:
            raise InputError("Mixture: its parts must all forecast vectors of the same length.")
        self.weights, labels = np.full(len(parts), 1 / len(parts)), [p.case_labels for p in parts]
        if weights is not None:
            self.weights, its_labels = shares("Mixture", "weights", weights, len(parts), axis)
            labels.append(its_labels)
        self._labels = agreed_labels("the components and weights of Mixture", labels)
        _ = self.shape

    def __repr__(self) -> str:
        return f"Mixture({expression(self.parts)}, {expression(self.weights)})"

    @property
    def components(self) -> int:
        return self.parts[0].components

    def parts_hook(self) -> list[tuple[Array | float, VectorForecast]]:
        return [
            (weight * its_weight, inner)
            for weight, part in self._weighted()
            for its_weight, inner in part.parts_hook()
        ]

    def _weighted(self) -> list[tuple[Array, VectorForecast]]:
        return list(zip(np.moveaxis(self.weights, -1, 0), self.parts, strict=True))

    @quiet
    def _average(self, function: Callable[[VectorForecast], Array], inner: int = 0) -> Array:
        """Of values with `inner` axes after those of the cases. A part of weight 0 is left out."""
        weights = ((w[(..., *[None] * inner)], part) for w, part in self._weighted())
        return numbers(sum(np.where(w > 0, w * function(part), 0.0) for w, part in weights))[()]

    def mean(self) -> Array:
        return self._average(lambda part: part.mean(), 1)

    def covariance(self) -> Array:
        mean = self.mean()

        def about_mean(part: VectorForecast) -> Array:
            gap, covariance = part.mean() - mean, part.covariance()
            moment = covariance + gap[..., :, None] * gap[..., None, :]
            return np.where(covariance == np.inf, np.inf, moment)

        return self._average(about_mean, 2)

    def _of_parts(self, forecast: Callable[[VectorForecast], Distribution]) -> Distribution:
        return Mixture.unchecked(list(map(forecast, self.parts)), self.weights)

    def marginal(self, component: int) -> Distribution:
        return self._of_parts(lambda part: part.marginal(component))

    def component_sum(self) -> Distribution:
        return self._of_parts(lambda part: part.component_sum())

    def component_mean(self) -> Distribution:
        return self._of_parts(lambda part: part.component_mean())

    def component_max(self) -> Distribution:
        return self._of_parts(lambda part: part.component_max())

    def component_min(self) -> Distribution:
        return self._of_parts(lambda part: part.component_min())

    def expect(self, function: Callable[[Array], Any]) -> Array:
        return self._average(lambda part: part.expect(function))

    def expect_pair(self, function: Callable[[Array, Array], Any]) -> Array:
        return self.expect(lambda first: self.expect(lambda second: function(first, second)))

    def _log_terms(self, y: Array) -> list[Array]:
        return [np.log(weight) + part.logpdf(y) for weight, part in self._weighted()]

    @quiet
    def logpdf(self, y: Array) -> Array:
        return functools.reduce(np.logaddexp, self._log_terms(y))

    @quiet
    def slopes_hook(self, y: Array) -> tuple[Array, Array]:
        log_terms = self._log_terms(y)
        log_density = functools.reduce(np.logaddexp, log_terms)
        chances = [np.exp(term - log_density)[..., None] for term in log_terms]
        terms = list(zip(chances, (part.slopes_hook(y) for part in self.parts), strict=True))
        first = sum(chance * a for chance, (a, _) in terms)
        second = sum(chance * (b + (a - first) ** 2) for chance, (a, b) in terms)
        return numbers(first), numbers(second)

    def _sample(self, shape: Shape, rng: np.random.Generator) -> Array:
        chosen = chosen_components(self.weights, shape, rng)
        result = np.empty((*shape, self.components))
        for place, part in enumerate(self.parts):
            np.copyto(result, part.sample(shape, rng), where=(chosen == place)[..., None])
        return result

    def _batch_shape(self) -> Shape:
        shapes = (part.shape for part in self.parts)
        return common_shape(
            "the components and weights of Mixture", self.weights.shape[:-1], *shapes
        )

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        weights = pick_outer(self.weights, 1, shape, index)
        return self._with(parts=pick(self.parts, shape, index), weights=weights)


@mixture_of.register
def _of_vectors(
    first: VectorForecast,
    components: Any,
    weights: ArrayLike | None = None,
    axis: int | None = None,
) -> VectorMixture:
    if components is first:
        raise InputError("Mixture: give the forecasts of vectors as a list.")
    return VectorMixture(components, weights, axis=axis)
