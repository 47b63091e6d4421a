"""Parameters that differ from case to case: checking, selecting and printing them."""

import copy
import inspect
from collections.abc import Callable, Hashable, Sequence
from typing import Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import CaseError
from simstudy.numerics.arrays import Array, Mask, Shape
from simstudy.numerics.checks import first_position
from simstudy.numerics.containers import (
    Labels,
    agreed_labels,
    check_orientation,
    common_shape,
    labels_of,
    narrow_type,
    numbers,
)
from simstudy.runtime.memo import Memo

_T = TypeVar("_T")
_MOST_CACHED = 500


class DomainError(CaseError):
    """A parameter outside its domain.

    Parameters
    ----------
    message
        The cause, in words.
    parameter
        The parameter's name.
    index
        The first bad position; () for a number.
    """

    problem = ""
    """The message without its position."""
    is_broken: Mask | None = None
    """Whether the same is wrong at each position, if that is known."""

    def __init__(self, message: str, parameter: str = "", index: Shape = ()) -> None:
        super().__init__(message)
        self.parameter = parameter
        self.index = index


def require(owner: str, name: str, value: ArrayLike, valid: Any, domain: str) -> None:
    """Raise a DomainError at the first position that is not `valid`."""
    if np.all(valid):
        return
    index = first_position(~np.asarray(valid))
    bad = float(np.broadcast_to(value, np.shape(valid))[index])
    problem = f"{owner}: {name} must be {domain}, not {bad:.10g}"
    error, place = DomainError(f"{problem}.", name), f"at position {', '.join(map(str, index))}"
    error.problem, error.is_broken = problem, ~np.asarray(valid)
    raise error.about(index, f"{problem} (", place, ").") if index else error


def refuse_cases(is_broken: Any, problem: str, value: ArrayLike, mend: str) -> None:
    """Raise a DomainError at the first case that is broken. `problem` has a field for its value."""
    if not np.any(is_broken):
        return
    is_broken = np.asarray(is_broken)
    index = first_position(is_broken)
    problem = problem.format(float(np.broadcast_to(value, is_broken.shape)[index]))
    error, place = DomainError(f"{problem}. {mend}"), f"at position {', '.join(map(str, index))}"
    error.problem, error.is_broken = problem, is_broken
    raise error.about(index, f"{problem} (", place, f"). {mend}") if index else error


def checked(
    owner: str, name: str, value: ArrayLike, domain: Literal["finite", "positive", "any"]
) -> Array:
    if type(value) is float and (0 if domain == "positive" else -np.inf) < value < np.inf:
        scalar: Any = np.float64(value)
        return scalar
    array = numbers(value, f"{owner}: {name}")
    if domain == "any":
        require(owner, name, array, ~np.isnan(array), "a number")
    else:
        least = 0.0 if domain == "positive" else -np.inf
        if array.size and not (array.min() > least and array.max() < np.inf):
            words = "positive and finite" if domain == "positive" else "finite"
            require(owner, name, array, (array > least) & (array < np.inf), words)
    return array[()]


def expression(value: object) -> str:
    """`value` as it is written in an experiment; a long array is only described."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(expression(item) for item in value)}]"
    if isinstance(value, np.ndarray) and value.ndim:
        return expression(list(value)) if value.size <= 100 else f"<array of shape {value.shape}>"
    if isinstance(value, float | np.floating | np.ndarray):
        return repr(float(value)).removesuffix(".0")
    return repr(value)


class Parametrised:
    """An object whose array attributes, and those of its parts, hold one value for each case."""

    # The attributes that move with the outcome; None if the object cannot be moved.
    _locations: ClassVar[tuple[str, ...] | None] = None
    # Such a class matches up its arguments itself, since one of their axes is not of cases.
    _has_alternatives: ClassVar[bool] = False
    _labels: Labels = ()
    # The type that its arguments came in, if that was a float narrower than a double.
    _narrow: "np.dtype[Any] | None" = None

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        """Looks at the arguments while they still are the user's containers."""
        self = super().__new__(cls)
        for value in (*arguments, *keywords.values()):
            if (narrow := narrow_type(value)) is not None:
                self._narrow = narrow
        given = [value for value in (*arguments, *keywords.values()) if hasattr(value, "shape")]
        if given and not cls._has_alternatives:
            what = f"the parameters of {cls.__name__}"
            # In a user's class, arguments need not be one value a case.
            if cls.__module__.startswith("simstudy."):
                check_orientation(what, [value.shape for value in given])
                self._labels = agreed_labels(what, map(labels_of, given))
            else:
                self._labels = next(filter(None, map(labels_of, given)), ())
        return self

    @property
    def case_labels(self) -> Labels:
        """Those of the pandas or xarray objects that the parameters were given as."""
        return self._labels if self._labels and self.shape else ()

    @property
    def shape(self) -> Shape:
        """The shape to which the parameters broadcast; () if they are the same for all cases."""
        return self.cached_hook("shape", self._batch_shape)

    def _batch_shape(self) -> Shape:
        parts = [v for v in vars(self).values() if isinstance(v, np.ndarray | Parametrised)]
        return common_shape(f"the parameters of {type(self).__name__}", *(p.shape for p in parts))

    def cached_hook(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """The result of `make`, which is kept unless the key is None."""
        if key is None:
            return make()
        memo: Memo = vars(self).get("_cache") or vars(self).setdefault("_cache", Memo(_MOST_CACHED))
        return memo.recall(key, make)

    def __setattr__(self, name: str, value: object) -> None:
        vars(self).pop("_cache", None)
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("_cache", "_labels")
        }

    def _with(self, **attributes: object) -> Self:
        """A copy with other attributes, which are not checked."""
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def pick_hook(self, shape: Shape, index: tuple[Any, ...]) -> Self:
        """The cases at `index`, once the parameters are broadcast to `shape`."""
        if not self.shape:
            return self
        return self._with(**{k: pick(v, shape, index) for k, v in self.__getstate__().items()})

    def moved_hook(self, origin: Array) -> Self | None:
        """The same as seen from `origin`, which saves the digits of a narrow, distant forecast."""
        if self._locations is None:
            return None
        changes: dict[str, object] = {k: getattr(self, k) - origin for k in self._locations}
        for name, value in self.__getstate__().items():
            if isinstance(value, Parametrised):
                changes[name] = value.moved_hook(origin)
        return None if any(v is None for v in changes.values()) else self._with(**changes)

    def at_thresholds_hook(self, thresholds: Sequence[ArrayLike]) -> Self:
        """With each atom that was a threshold rounded to single precision put on that threshold."""
        return self

    def _arguments(self) -> list[object]:
        has_own = type(self).__init__ is not object.__init__
        names = inspect.signature(self.__init__).parameters if has_own else ()  # type: ignore[misc]
        return [vars(self).get(name, ...) for name in names]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(expression, self._arguments()))})"


def pick(value: Any, shape: Shape, index: tuple[Any, ...]) -> Any:
    """The entries at `index` of anything that has a value for each case; the rest as it is."""
    if isinstance(value, Parametrised):
        return value.pick_hook(shape, index)
    if isinstance(value, tuple):
        return tuple(pick(item, shape, index) for item in value)
    if isinstance(value, np.ndarray) and value.ndim:
        return (value if value.shape == shape else np.broadcast_to(value, shape))[index]
    return value


def one_if_equal(values: ArrayLike) -> Array:
    """One number, if all the cases have it. A function of it is then found once."""
    array = numbers(values)
    return numbers(array.flat[0]) if array.size and (array == array.flat[0]).all() else array


def patch(result: ArrayLike, where: Any, function: Callable[..., Any], *arguments: Any) -> Array:
    """`result`, with `function(*arguments)` in the cases `where`; only those are computed."""
    array = np.asarray(result)
    if not np.asarray(where).any():
        return array[()]
    if not array.ndim:
        return np.asarray(function(*arguments), dtype=float).reshape(())[()]
    array = array if array.flags.writeable else array.copy()
    where = where if np.shape(where) == array.shape else np.broadcast_to(where, array.shape)
    chosen = np.flatnonzero(where)
    if array.flags.c_contiguous and (flat := _flattened(arguments, array.shape)) is not None:
        array.reshape(-1)[chosen] = function(*pick(flat, (array.size,), (chosen,)))
    else:
        index = np.unravel_index(chosen, array.shape)
        array[index] = function(*pick(arguments, array.shape, index))
    return array


def _flattened(arguments: tuple[Any, ...], shape: Shape) -> tuple[Any, ...] | None:
    """The arguments with one axis for the cases, which is quicker to index, if that is free."""
    if len(shape) == 1:
        return arguments
    flat = []
    for value in arguments:
        if isinstance(value, np.ndarray) and value.shape == shape and value.flags.c_contiguous:
            flat.append(value.reshape(-1))
        elif isinstance(value, tuple) or len(getattr(value, "shape", ())) > 0:
            return None
        else:
            flat.append(value)
    return tuple(flat)


def by_case(function: Callable[..., Array], *arguments: Any, chunk: int = 32768) -> Array:
    """Apply `function` to flat chunks of the cases, so that its temporaries stay small."""
    shape = common_shape("the forecast and its arguments", *(np.shape(a) for a in arguments))
    full = shape or (1,)
    result = np.empty(int(np.prod(full)))
    for start in range(0, result.size, chunk):
        stop = min(start + chunk, result.size)
        index = (
            (*(0 for _ in full[:-1]), slice(start, stop))
            if full[-1] == result.size
            else np.unravel_index(np.arange(start, stop), full)
        )
        result[start:stop] = function(*pick(arguments, full, index))
    return result.reshape(shape)[()]


def pick_outer(array: Array, inner: int, shape: Shape, index: tuple[Any, ...]) -> Any:
    """The cases of an array whose last `inner` axes belong to one case."""
    if array.ndim == inner:
        return array
    return pick(array, shape + array.shape[-inner:], (*index, *[slice(None)] * inner))
