"""Generators that keep the settings' random numbers in step, under common draws."""

import ast
import functools
from typing import Any

import numpy as np
from scipy import special

from simstudy import distributions as laws
from simstudy.distributions.family import declared_family
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.signatures import unwrapped
from simstudy.numerics.arrays import Shape
from simstudy.numerics.streams import BY_VALUE


class InvertingGenerator(np.random.Generator):
    """Each value is a rising function of one standard normal, whatever law it is asked for.

    NumPy draws a t, a gamma or a count by rejection. Two settings with one seed then fall out of
    step at the first value that only one of them rejects.
    """

    def _inverted(self, law: laws.Distribution, size: Any) -> Any:
        return law.quantile(self.random(law.shape if size is None else size))

    def random(self, size: Any = None) -> Any:  # type: ignore[override]
        return np.minimum(special.ndtr(self.standard_normal(size)), 1 - 2.0**-53)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        shape = np.broadcast(low, high).shape if size is None else size
        return low + np.subtract(high, low) * self.random(shape)

    def standard_exponential(self, size: Any = None) -> Any:  # type: ignore[override]
        return -special.log_ndtr(-self.standard_normal(size))

    def standard_t(self, df: Any, size: Any = None) -> Any:
        return self._inverted(laws.StudentT(df), size)

    def standard_gamma(self, shape: Any, size: Any = None) -> Any:  # type: ignore[override]
        return self._inverted(laws.Gamma(shape, 1), size)

    def gamma(self, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
        full = np.broadcast(shape, scale).shape if size is None else size
        return scale * self.standard_gamma(shape, full)

    def beta(self, a: Any, b: Any, size: Any = None) -> Any:
        return self._inverted(laws.Beta(a, b), size)

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        return self._inverted(laws.Poisson(lam), size).astype(np.int64)

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        return self._inverted(laws.Binomial(n, p), size).astype(np.int64)


class _StartingGenerator(np.random.Generator):
    """Draws for a longer block than it is asked to, and gives the first cases."""

    def __init__(self, rng: np.random.Generator, cases: Shape, length: int) -> None:
        super().__init__(rng.bit_generator)
        self._cases = cases
        self._repeated = np.minimum(np.arange(length), cases[1] - 1)

    def __getattribute__(self, name: str) -> Any:
        method = super().__getattribute__(name)
        return (
            functools.partial(self._drawn, method, BY_VALUE[name]) if name in BY_VALUE else method
        )

    def _drawn(self, method: Any, count: int, *given: Any, size: Any = None, **named: Any) -> Any:
        """`count` is the method's number of parameters, after which its size may stand."""
        if len(given) > count + 1 or "out" in named:
            return method(*given, **named, **({} if size is None else {"size": size}))
        parameters = given[:count]
        size = given[count] if len(given) > count else size
        if size is None:
            size = np.broadcast_shapes(*map(np.shape, (*parameters, *named.values()))) or None
        shape = () if size is None else tuple(np.atleast_1d(size).tolist())
        if shape[:2] != self._cases:
            return method(*parameters, size=size, **named)

        def longer(value: Any) -> Any:
            return np.broadcast_to(value, shape)[:, self._repeated] if np.ndim(value) else value

        named = {key: longer(value) for key, value in named.items()}
        size = (shape[0], len(self._repeated), *shape[2:])
        return method(*map(longer, parameters), size=size, **named)[:, : shape[1]]


def as_start(cases: Shape, length: int, rng: np.random.Generator) -> np.random.Generator:
    """A user's generator for a block of `cases`, whose draws start those for `length` cases."""
    return _StartingGenerator(rng, cases, length) if length > cases[1] else rng


def needs_inversion(names: Names, law: Expression) -> bool:
    """Whether the settings may change more of a law than its location and its scale."""
    if not names.axes_of([law]):
        return False
    match law.tree:
        case ast.Name(id=name) if name in names.definitions and name not in names.by_case:
            return needs_inversion(names, names.definitions[name])
        case ast.Call(ast.Name(id="draws"), [inner, *_]):
            return needs_inversion(names, law.part(inner))
        case ast.Call(ast.Name(id=name), arguments, keywords):
            if family := declared_family(unwrapped(names.functions[name])):
                given = dict(zip(family.parameters, arguments, strict=False))
                given |= {str(keyword.arg): keyword.value for keyword in keywords}
                shapes = (
                    law.part(node)
                    for key, node in given.items()
                    if family.parameters.get(key) not in ("location", "scale", "rate")
                )
                return bool(names.axes_of(shapes))
    return True
