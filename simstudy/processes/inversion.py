"""Common random numbers for laws of different shapes, by inverting their distribution functions.

NumPy draws a t, a gamma or a count by rejection. Two settings with one seed then fall out of step
at the first value that only one of them rejects.
"""

import ast
from typing import Any

import numpy as np
from scipy import special

from simstudy import distributions as laws
from simstudy.distributions.family import declared_family
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.signatures import unwrapped


class InvertingGenerator(np.random.Generator):
    """Each value is a rising function of one standard normal, whatever law it is asked for."""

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
