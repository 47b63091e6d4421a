"""The one place where users' containers become arrays, and where their cases are matched up."""

import datetime
import inspect
import itertools
import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.numerics.arrays import Array, Shape
from simstudy.runtime.host import warn

_PLAIN = (float, int, np.float64)


class Label(NamedTuple):
    """The labels of one axis: xarray's name for it, and its pandas index. Either may be None."""

    name: object
    index_: Any


Labels = tuple[Label, ...]
"""The labels of the last axes of an array, since that is how arrays broadcast."""


def numbers(value: ArrayLike, name: str = "x") -> Array:
    """`value` as floats. Masked entries and `pd.NA` become NaN, also inside lists."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    try:
        array = np.asarray(_unmasked(value))
        if array.dtype == object and any(map(_is_time, array.flat)):
            array = np.zeros(0, "m8[s]")
        elif array.dtype == object and value is not None:
            array = np.array([_cell(cell) for cell in array.flat]).reshape(array.shape)
        if array.dtype.kind not in "cmM" and value is not None:
            return np.asarray(array, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.zeros(0)
    if array.dtype.kind in "mM":
        raise InputError(
            f"{name} holds times or durations. Give numbers, all in one unit, as from "
            "durations / np.timedelta64(1, 'h')."
        )
    if inspect.isfunction(value):
        raise InputError(
            f"{name} must be a number, not a function. If a column or a parameter is meant, "
            "there is none of that name."
        )
    raise InputError(f"{name} must be a number or an array of numbers, not {value!r:.60}.")


def _unmasked(value: Any) -> Any:
    if isinstance(value, np.ma.MaskedArray):
        data = np.ma.getdata(value)
        return data if data.dtype.kind in "mM" else np.where(value.mask, np.nan, data)
    if isinstance(value, list | tuple) and not set(map(type, value)).issubset(_PLAIN):
        return [_unmasked(item) for item in value]
    return value


def _cell(cell: Any) -> float:
    # Whoever holds one of pandas' values has imported it already.
    if (
        cell is None
        or cell is np.ma.masked
        or cell is getattr(sys.modules.get("pandas"), "NA", None)
    ):
        return np.nan
    return float(cell)


def _is_time(cell: object) -> bool:
    return isinstance(cell, np.timedelta64 | np.datetime64 | datetime.date | datetime.timedelta)


def is_array(value: object) -> bool:
    """Whether it is an array of some library, as against a list or a number."""
    return hasattr(value, "__array__") and not isinstance(value, np.generic)


def labels_of(value: Any) -> Labels:
    """Return the labels of a pandas or xarray object, or those that a forecast or weight kept."""
    if type(value) is np.ndarray or type(value) in _PLAIN:
        return ()
    library = next(
        (base.__module__.partition(".")[0] for base in type(value).__mro__ if _is_labelled(base)),
        "",
    )
    if library == "pandas":
        return tuple(Label(None, index) for index in value.axes)
    if library == "xarray":
        return tuple(Label(name, value.indexes.get(name)) for name in value.dims)
    if isinstance(value, list | tuple):
        return ()
    kept: Labels = getattr(value, "case_labels", ())
    return kept


def _is_labelled(kind: type) -> bool:
    ours = kind.__module__.startswith(("pandas", "xarray"))
    return ours and kind.__name__ in ("Series", "DataFrame", "DataArray")


def common_shape(what: str, *shapes: Shape) -> Shape:
    distinct = set(shapes) - {()}
    if len(distinct) < 2:
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(str(shape) for shape in shapes if shape)
        raise InputError(
            f"The shapes of {what} do not broadcast: {listed}. Give one value, or one a case."
        ) from None


def case_shape(what: str, shapes: Iterable[Shape], labels: Iterable[Labels] = ()) -> Shape:
    """The shape of the cases that some inputs share, with a warning if they seem mismatched."""
    distinct = list(dict.fromkeys(shapes))
    shape = common_shape(what, *distinct)
    check_orientation(what, distinct)
    agreed_labels(what, labels)
    return shape


def check_orientation(what: str, shapes: Iterable[Shape]) -> None:
    for column, row in itertools.permutations(filter(None, shapes), 2):
        if row[-1] > 1 and column[-len(row) - 1 :] == (*row, 1):
            warn(
                f"Among {what}, a column of shape {column} meets a row of shape {row}, so each "
                "case is paired with every other. For one result a case, flatten the column with "
                f"np.ravel; if all pairs are meant, give the row the shape {(1, *row)}."
            )
            return


def agreed_labels(what: str, labels: Iterable[Labels]) -> Labels:
    """The labels of the inputs taken together. Cases are paired by position, whatever they say."""
    agreed: Labels = ()
    for of_input in filter(None, labels):
        pairs = zip(agreed[::-1], of_input[::-1], strict=False)
        if problem := next(filter(None, itertools.starmap(_disagreement, pairs)), ""):
            warn(
                f"The labels of {what} disagree: {problem}. Cases are paired by position, not by "
                "label. Align them first, or pass .to_numpy() if the positions are right."
            )
            return agreed
        agreed = max(agreed, of_input, key=len)
    return agreed


def _disagreement(first: Label, second: Label) -> str:
    if None not in (first.name, second.name) and first.name != second.name:
        return f"the dimension {first.name!r} meets {second.name!r}"
    a, b = first.index_, second.index_
    if a is None or b is None or len(a) != len(b) or a.equals(b):
        return ""
    for x, y in zip(a, b, strict=True):
        if str(x) != str(y):
            return f"{x} meets {y}"
    return ""


def alternatives(
    value: Any, name: str, axis: int | None, *, lists_them: bool
) -> tuple[Array, Labels]:
    """An array with a case's members or probabilities on its last axis, and the cases' labels.

    `axis` is where they are in `value`. Without it they are on the last axis, except that a list
    of arrays has one array for each of them if `lists_them`.
    """
    is_list = isinstance(value, list | tuple) and any(map(is_array, value))
    is_guess = is_list and axis is None
    if axis is None:
        axis = 0 if is_list and lists_them else -1
    if is_list and axis == 0:
        items = [numbers(item, name) for item in value]
        case_shape(name, (item.shape for item in items))
        array = np.stack(np.broadcast_arrays(*items), axis=-1)
        labels = agreed_labels(name, map(labels_of, value))
    else:
        array = numbers(value, name)
        labels = labels_of(value)
        axes = max(array.ndim, 2)
        if not isinstance(axis, int | np.integer) or not -axes <= axis < axes:
            raise InputError(f"{name} of shape {array.shape} have no axis {axis!r}.")
        place = axis % array.ndim if array.ndim > 1 else 0
        labels = labels[:place] + labels[place + 1 :]
        if place < array.ndim - 1:
            array = np.moveaxis(array, place, -1)
    if is_guess and array.ndim > 1 and array.shape[-1] > 1 and len(set(array.shape)) == 1:
        taken = "one value for each case" if axis == 0 else "the values of one case"
        warn(
            f"{name} are a list of {len(array)} arrays of {len(array)} values, which can be read "
            f"two ways; each array is taken as {taken}. Say which: axis=0 if an array runs over "
            "the cases, or axis=-1 if it is one case."
        )
    return array, labels


def narrow_type(given: Any) -> "np.dtype[Any] | None":
    """The type of an array, or of the first of a list, if it is a float narrower than a double."""
    first = given[0] if isinstance(given, list | tuple) and given else given
    kind = getattr(first, "dtype", None)
    if kind is None or getattr(kind, "kind", "") != "f" or kind.itemsize >= 8:
        return None
    return np.dtype(f"f{kind.itemsize}")


def at_thresholds(
    narrow: "np.dtype[Any] | None", values: Array, thresholds: Iterable[ArrayLike]
) -> Array:
    """Put on a threshold those `values` that equal it after rounding to the `narrow` type.

    So a single-precision 0.1 counts as being at a threshold of 0.1.
    """
    if narrow is None:
        return values
    with np.errstate(over="ignore"):
        for threshold in thresholds:
            if (is_at := values == np.asarray(threshold).astype(narrow)).any():
                values = np.where(is_at, threshold, values)
    return values
