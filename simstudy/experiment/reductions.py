"""The functions that turn a replication's cases into statistics.

They get arrays with a row for each replication, and give one: a single column for a statistic.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simstudy import inference
from simstudy.diagnostics.heavy_tails import doubts_about_mean
from simstudy.distributions import Ensemble
from simstudy.errors import InputError
from simstudy.experiment.cases import Setting
from simstudy.inference.goodness_of_fit import Uniformity
from simstudy.language.operations import as_score, call_plainly
from simstudy.language.values import OF_BLOCK, Dim, Value, numbers, union
from simstudy.numerics.arrays import Array, Mask


@dataclass
class Replications:
    """A block's replications at one setting, with those in which a formula fails, and why."""

    setting: Setting
    failures: list[tuple[str, Mask]] = field(default_factory=list)
    doubts: dict[str, int] = field(default_factory=dict)

    def rows(self, values: ArrayLike) -> Array:
        x = np.atleast_2d(numbers(values))
        replications = self.setting.block.shape[0]
        if x.ndim > 2 or len(x) not in (1, replications):
            raise InputError("a statistic needs one number for each case, not several")
        return np.broadcast_to(x, (replications, x.shape[1]))

    def finite(self, values: ArrayLike) -> Array:
        """Zeros stand in for a replication that is not finite, which is noted as failed."""
        x = self.rows(values)
        failed = np.asarray(~np.isfinite(x).all(axis=1, keepdims=True))
        self.failures.append(("an input is infinite or not a number", failed))
        return np.where(failed, 0.0, x) if failed.any() else x


@dataclass(frozen=True)
class Reduction:
    """A function of the `Replications` and its arguments. A plugin's takes the arguments alone."""

    function: Callable[..., Any]
    takes_curves: bool = False
    """Whether it takes all the positions beside the cases. If not, it gets one at a time."""
    is_plugin: bool = False
    gives_p_values: bool = False

    def __call__(self, name: str, on: Replications, *given: Value, **named: Value) -> Value:
        values = (*given, *named.values())
        groups = [each.dims or () for each in values] if self.takes_curves else [union(values)]
        if self.is_plugin or not any({Dim.CASE, Dim.POSITION} <= set(dims) for dims in groups):
            return self._call(name, on, given, named)
        curve = next(each for each in values if Dim.POSITION in (each.dims or ()))
        count = curve.content.shape[curve.dims.index(Dim.POSITION)]  # type: ignore[union-attr]
        columns = []
        for k in range(count):
            part = Replications(on.setting)
            arguments = tuple(_at(each, k) for each in given)
            keywords = {key: _at(each, k) for key, each in named.items()}
            columns.append(self._call(name, part, arguments, keywords))
            if columns[-1].dims != (Dim.REPLICATION,):
                raise InputError(f"{name} gives no curve. Sweep its argument in place of position")
            on.failures += [
                (cause, mask & (np.arange(count) == k)) for cause, mask in part.failures
            ]
            on.doubts |= part.doubts
        stacked = np.stack([column.content for column in columns], axis=1)
        return Value(stacked, (Dim.REPLICATION, Dim.POSITION))

    def _call(
        self, name: str, on: Replications, given: tuple[Value, ...], named: dict[str, Value]
    ) -> Value:
        function = self.function if self.is_plugin else functools.partial(self.function, on)
        arguments = [_as_rows(value) for value in given]
        keywords = {key: _as_rows(value) for key, value in named.items()}
        result = call_plainly(name, function, arguments, keywords)
        dims = union((*given, *named.values()))
        replications, n = on.setting.block.shape
        if isinstance(result, Value):
            return result
        if not isinstance(result, np.ndarray) or not result.ndim:
            return Value(result, None if dims else ())
        if result.shape in ((replications, 1), (replications,)) and (dims or not self.is_plugin):
            return Value(result.reshape(-1), (Dim.REPLICATION,))
        if result.ndim != 2:
            return Value(result, None)
        if Dim.POSITION in dims:
            along = Dim.POSITION
        elif self.is_plugin and Dim.CASE in dims and result.shape[1] == n:
            along = Dim.CASE
        else:
            along = Dim.MEMBER
        return Value(result, (Dim.REPLICATION, along))


def _at(value: Value, position: int) -> Value:
    if not value.dims or Dim.POSITION not in value.dims:
        return value
    content = np.take(value.content, position, value.dims.index(Dim.POSITION))
    return Value(content, tuple(dim for dim in value.dims if dim != Dim.POSITION))


def _as_rows(value: Value) -> Any:
    """The content, with a value for each replication as a column, and one by position as a row."""
    if isinstance(value.content, np.ndarray):
        if value.dims == (Dim.REPLICATION,):
            return np.expand_dims(value.content, 1)
        if value.dims == (Dim.POSITION,):
            return np.expand_dims(value.content, 0)
    return value.content


def has_heavy_outcomes(setting: Setting) -> bool:
    return setting.block.memo.recall("is heavy", lambda: bool(doubts_about_mean(setting.y.ravel())))


def doubts_in(setting: Setting, values: Array, *, is_weighted: bool = False) -> dict[str, int]:
    """`doubts_about_mean`, for values that a block's outcomes gave.

    Probabilities of rare events, and a weight on a rare region, spread over many sizes however
    light the tails are. They are doubted only if the outcomes are.
    """
    if is_weighted or (values.size and values.min() >= 0 and values.max() <= 1):
        return doubts_about_mean(values) if has_heavy_outcomes(setting) else {}
    return doubts_about_mean(values)


def selected(on: Replications, values: Array, where: ArrayLike) -> tuple[Array, Mask]:
    """The values, and which of them count. A replication in which none does has failed."""
    if np.asarray(where).dtype != bool:
        raise InputError("where must be true or false for each case, as outcome > 2 is")
    x, chosen = np.broadcast_arrays(on.rows(values), on.rows(where) != 0)
    on.failures.append(("no case selected", np.asarray(~chosen.any(axis=1, keepdims=True))))
    return x, chosen


def sample_mean(on: Replications, values: Array, where: ArrayLike = True) -> Array:
    x, chosen = selected(on, values, where)
    counts: Array = chosen.sum(axis=1, keepdims=True)
    if on.setting.block.is_first and x.shape == on.setting.block.shape:
        on.doubts |= doubts_in(on.setting, x[chosen])
    totals: Array = x.sum(axis=1, where=chosen, keepdims=True)
    return totals / counts


def sample_sd(on: Replications, values: Array) -> Array:
    x = on.rows(values)
    if x.shape[1] < 2:
        raise InputError("sample_sd needs several values a replication. Give it the cases")
    return np.asarray(x.std(axis=1, ddof=1, keepdims=True))


def sample_correlation(
    on: Replications, first: Array, second: Array, where: ArrayLike = True
) -> Array:
    a, b, chosen = np.broadcast_arrays(*map(on.rows, (first, second, where)))
    total = functools.partial(np.sum, axis=1, where=chosen != 0, keepdims=True)
    count = np.count_nonzero(chosen, axis=1, keepdims=True)
    on.failures.append(("fewer than two cases selected", count < 2))
    a, b = (x - total(x) / count for x in (a, b))
    return np.asarray(total(a * b) / np.sqrt(total(a**2) * total(b**2)))


def sample_quantile(on: Replications, values: Array, p: ArrayLike) -> Array:
    levels = numbers(p)
    if levels.shape[:-1] not in ((), (1,)) or not ((levels >= 0) & (levels <= 1)).all():
        raise InputError("sample_quantile needs a p from 0 to 1, the same for all cases")
    return np.transpose(np.quantile(on.rows(values), levels.ravel(), axis=1))


def empirical_score(
    on: Replications, rule: object, members: Array, at: Array | None = None
) -> Value:
    """Each case's score, if the forecast is the distribution of `members` in its sample.

    `at` takes the place of the outcomes.
    """
    outcomes = on.setting.y if at is None else on.finite(at)
    score = as_score(rule)
    pairs = zip(on.finite(members), outcomes, strict=True)
    return Value(np.stack([unrestricted(score(Ensemble(row), y)) for row, y in pairs]), OF_BLOCK)


def uniformity_pvalue(on: Replications, values: Array, test: Uniformity = "ks") -> Array:
    return np.expand_dims(inference.uniformity(on.finite(values), test=test).pvalue, 1)


def unrestricted(scores: Array) -> Array:
    """Arithmetic would lose a restricted score's selection, so such a score is refused."""
    if np.ma.isMaskedArray(scores):
        raise InputError(
            "a restricted score has no value for some cases. Select them yourself, as in "
            "sample_mean(CRPS, where=outcome > 2)"
        )
    return np.asarray(scores)


REDUCTIONS = {
    "sample_mean": Reduction(sample_mean),
    "sample_sd": Reduction(sample_sd),
    "sample_correlation": Reduction(sample_correlation),
    "sample_quantile": Reduction(sample_quantile, takes_curves=True),
    "empirical_score": Reduction(empirical_score),
    "uniformity_pvalue": Reduction(uniformity_pvalue, gives_p_values=True),
}
