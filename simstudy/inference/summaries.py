"""Sums that merge from block to block, and the estimates and standard errors that follow.

Every estimate is a ratio Σa/Σb over replications: b counts a replication's cases, and a adds up
their values. Powers are kept of the residuals a − ratio·b, so a large mean costs no accuracy.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError
from simstudy.inference.dependence import DependentCases
from simstudy.numerics.arrays import Array, Mask

Kind = Literal["mean", "share", "spread", "count", "exact", "kept", "replicates"]

REPLICATIONS, B, A, AA, AB, BB, WITHIN, SHARED, CUBES, FOURTHS, IDLE = range(FIELDS := 11)
_ORDER = (
    *("replications", "b", "a", "aa", "ab", "bb", "within", "shared"),
    *("cubes", "fourths", "idle"),
)
ENOUGH_REPLICATIONS = 30
"""From here on, the standard error of a mean over cases comes from the replications' spread."""
ENOUGH_IF_DEPENDENT = 8
"""The same, for cases that may depend on each other."""
ENOUGH_CASES = 20
"""A mean that rests on fewer cannot be trusted, and nor can its standard error."""
_ENOUGH_CARRIERS = 10
"""Of the variance: (Σ r²)² / Σ r⁴ over the replications' residuals r."""
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Summary:
    """`fields` has FIELDS on its last axis, after an axis for positions if there are any."""

    kind: Kind
    fields: Array


def _stack(**sums: Any) -> Array:
    fields = np.zeros((*np.broadcast(*sums.values()).shape, FIELDS))
    for name, value in sums.items():
        fields[..., _ORDER.index(name)] = value
    return fields


def _ratio(fields: Array) -> Array:
    with np.errstate(all="ignore"):
        return fields[..., A] / fields[..., B]


def _powers(residuals: Array, axis: int) -> dict[str, Array]:
    squares = residuals**2
    return {
        "aa": squares.sum(axis),
        "cubes": (squares * residuals).sum(axis),
        "fourths": (squares**2).sum(axis),
    }


def ratio(a: ArrayLike, b: ArrayLike = 1.0, within: ArrayLike | None = None) -> Summary:
    """Σa/Σb, with replications on the first axis and positions, if any, on the second.

    `within` is the cases' own sum of squares about that ratio. It gives a standard error where
    there are few replications.
    """
    tops, bottoms = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(b, dtype=float))
    if tops.ndim == 0:
        raise InputError("a summary needs a value for each replication. Reduce with axis=1 only")
    with np.errstate(all="ignore"):
        top, bottom = tops.sum(0), bottoms.sum(0)
        residuals = tops - np.where(bottom > 0, top / bottom, 0) * bottoms
        powers = _powers(residuals, axis=0)
        if within is None:
            within = np.where((bottoms <= 1).all(0), powers["aa"], np.nan)
        return Summary(
            "mean",
            _stack(
                replications=len(tops),
                b=bottom,
                a=top,
                ab=(residuals * bottoms).sum(0),
                bb=(bottoms**2).sum(0),
                within=within,
                **powers,
            ),
        )


def mean(values: ArrayLike) -> Summary:
    """The mean of one value a replication. Masked values are left out: report them as gaps."""
    present = ~np.ma.getmaskarray(np.asanyarray(values))
    return ratio(np.where(present, values, 0.0), present)


def spread(values: ArrayLike) -> Summary:
    """The standard deviation of one value a replication."""
    return Summary("spread", mean(values).fields)


def pooled(values: Array, series: DependentCases | None = None) -> Summary:
    """The mean over all the cases, of shape (replications, n), that are not masked.

    In a `series`, the standard error allows for dependence between neighbouring cases.
    """
    kept = np.ma.filled(values, 0.0)
    with np.errstate(all="ignore"):
        totals = kept.sum(1)
        counts = (
            np.ma.count(values, 1)
            if np.ma.isMaskedArray(values)
            else np.full(len(kept), kept.shape[1])
        )
        deviations = kept - totals.sum() / max(counts.sum(), 1)
        if np.ma.isMaskedArray(values):
            deviations[np.ma.getmaskarray(values)] = 0
        squares = np.einsum("ij,ij->", deviations, deviations)
        if series:
            sizes = series.sums(~np.ma.getmaskarray(values))
            squares = series.squares(series.sums(deviations), sizes, squares)
        return ratio(totals, counts, squares)


def by_totals(totals: Array, n: int) -> Summary:
    """`pooled` for each row of `totals`, the sums of n cases in each of enough replications."""
    count, top = totals.shape[1], totals.sum(1)
    residuals = totals - top[:, np.newaxis] / count
    with np.errstate(all="ignore"):
        sums = {"a": top, "within": np.nan, **_powers(residuals, axis=1)}
    return Summary(
        "mean", _stack(replications=count, b=count * n, bb=count * float(n) ** 2, **sums)
    )


def resting_on(summary: Summary, events: ArrayLike) -> Summary:
    """A mean whose size turns on the few cases in which an event occurred.

    Counts of `ENOUGH_CASES` or more are all alike, so the caller may stop counting there.
    """
    fields = summary.fields.copy()
    others = np.maximum(fields[..., B] - np.asarray(events), 0)
    fields[..., IDLE] = np.where(np.less(events, ENOUGH_CASES), others, 0)
    return Summary(summary.kind, fields)


def without_spread_within(summary: Summary) -> Summary:
    """A mean whose standard error can come only from the spread between replications."""
    fields = summary.fields.copy()
    fields[..., WITHIN] = np.nan
    return Summary(summary.kind, fields)


def frequencies(
    counts: ArrayLike,
    totals: ArrayLike,
    widths: ArrayLike = 1.0,
    series: DependentCases | None = None,
) -> Summary:
    """A histogram's density, from counts (replications, bins) out of `totals` (replications).

    In a `series`, both have its stretches as their second axis.
    """
    hits, cases = np.asarray(counts, dtype=float), np.asarray(totals, dtype=float)
    found, width = hits.reshape(-1, hits.shape[-1]).sum(0), np.asarray(widths, dtype=float)
    shares = found / max(cases.sum(), 1)
    squares = found * (1 - shares)
    if series:
        deviations = np.moveaxis(hits - shares * cases[..., np.newaxis], -1, 0)
        squares = np.array(
            [
                series.squares(in_bin, cases, each)
                for in_bin, each in zip(deviations, squares, strict=True)
            ]
        )
        hits, cases = hits.sum(1), cases.sum(1)
    # This is `ratio`, in the few passes that are enough when all the bins have the same cases.
    residuals = np.einsum("i,j->ij", -shares, cases)
    residuals += hits.T
    second = residuals * residuals
    fields = _stack(
        replications=len(cases),
        b=cases.sum(),
        a=found / width,
        ab=np.vecdot(residuals, cases) / width,
        bb=(cases**2).sum(),
        within=squares / width**2,
        aa=np.vecdot(residuals, residuals) / width**2,
        cubes=np.vecdot(second, residuals) / width**3,
        fourths=np.vecdot(second, second) / width**4,
    )
    return Summary("mean", fields)


def share(hits: ArrayLike, replications: ArrayLike, shared_error: ArrayLike = 0.0) -> Summary:
    """The share of replications that `hits` counts.

    `shared_error` is a further standard error that all blocks have in common, times their size.
    """
    fields = _stack(replications=replications, b=replications, a=hits, shared=shared_error)
    return Summary("share", fields)


def count(number: ArrayLike) -> Summary:
    """A count that adds up over the blocks."""
    return Summary("count", _stack(b=1.0, a=number))


def exact(values: ArrayLike, error: ArrayLike = 0.0) -> Summary:
    """Values that are the same in every block, with their own standard error if they have one."""
    return Summary("exact", _stack(b=1.0, a=values, shared=error))


def of_one_sample(values: ArrayLike) -> Summary:
    """Estimates from a table of data, whose standard error is not known."""
    return exact(values, np.nan)


def kept(values: ArrayLike) -> Summary:
    """Single draws, as for a scatter plot. They go to `samples.csv`, not to the table."""
    return Summary("kept", _stack(b=1.0, a=values))


def merge(first: Array, second: Array) -> Array:
    """The fields of two sets of replications taken together."""
    with np.errstate(all="ignore"):
        total = first + second
        centre = _ratio(total)
        for part in (first, second):
            shift = np.where(part[..., B] > 0, _ratio(part) - centre, 0.0)
            total[..., AA] += shift * (2 * part[..., AB] + shift * part[..., BB])
            total[..., AB] += shift * part[..., BB]
            total[..., WITHIN] += shift**2 * part[..., B]
            # Exact if the replications that count have equally many cases, and else a guide.
            cases, squares = part[..., B], part[..., AA]
            step = np.where(cases > 0, shift * part[..., BB] / cases, 0.0)
            moved = step**2 * shift * cases
            total[..., CUBES] += 3 * step * squares + moved
            total[..., FOURTHS] += step * (4 * part[..., CUBES] + 6 * step * squares + moved)
    return total


def estimate(
    kind: Kind, fields: Array, *, is_independent: bool = True, is_score: ArrayLike = False
) -> tuple[Array, Array]:
    """The values and their Monte Carlo standard errors, which are NaN where no spread was seen.

    The exception is a share, a count or a rank that is the same in enough replications. It has the
    error 0, as the binomial formula gives. A mean score is never such a count.
    """
    value, cases = _ratio(fields), fields[..., B]
    with np.errstate(all="ignore"):
        shared = fields[..., SHARED] / cases
        if kind == "count":
            return fields[..., A], np.zeros_like(value)
        if kind in ("exact", "kept"):
            return value, shared
        if kind == "spread":
            return _deviation(fields)
        if kind == "share":
            error = np.sqrt(value * (1 - value) / cases + shared**2)
            return value, np.where((error > 0) | (cases >= ENOUGH_REPLICATIONS), error, np.nan)
        error = _error_of_mean(fields, is_independent=is_independent)
        is_count = (value == np.round(value)) & ~np.asarray(is_score)
        is_settled = is_count & (
            np.minimum(fields[..., REPLICATIONS], cases) >= ENOUGH_REPLICATIONS
        )
        error = np.where(is_flat(fields) | (error == 0), np.where(is_settled, 0, np.nan), error)
        is_known = np.isfinite(value) & (cases > 1) & (cases_behind(fields) > 0.5)
        return value, np.where(is_known, error, np.nan)


def _error_of_mean(fields: Array, *, is_independent: bool) -> Array:
    cases, replications = fields[..., B], fields[..., REPLICATIONS]
    between = np.sqrt(np.maximum(fields[..., AA], 0) * replications / (replications - 1)) / cases
    by_case = np.sqrt(fields[..., WITHIN] / (cases * (cases - 1)))
    if is_independent:
        few = (replications < ENOUGH_REPLICATIONS) & ~np.isnan(by_case)
        return np.where(few | (replications < 2), by_case, between)
    larger = np.where(replications < 2, by_case, np.fmax(by_case, between))
    return np.where(replications < ENOUGH_IF_DEPENDENT, larger, between)


def _deviation(fields: Array) -> tuple[Array, Array]:
    """The sample standard deviation. Its error follows from that of the variance."""
    size = fields[..., B]
    variance = fields[..., AA] / (size - 1)
    of_variance = (fields[..., FOURTHS] / size - variance**2 * (size - 3) / (size - 1)) / size
    error = np.sqrt(of_variance / (4 * variance))
    return np.sqrt(variance), np.where(is_flat(fields) | np.isinf(error), np.nan, error)


def cases_behind(fields: Array) -> Array:
    """How many a mean rests on: those that it selects, or in which its event occurred."""
    return fields[..., B] - fields[..., IDLE]


@np.errstate(all="ignore")
def is_flat(fields: Array) -> Mask:
    """Whether all the values behind a mean are the same, but for rounding."""
    variance = np.fmax(fields[..., AA] / fields[..., BB], fields[..., WITHIN] / fields[..., B])
    return np.asarray(variance <= (_ROUNDING * _ratio(fields)) ** 2)


@np.errstate(all="ignore")
def uncertainty(kind: Kind, fields: Array) -> Array:
    """The error that a stopping rule goes by, which allows for cases not yet seen."""
    value, error = estimate(kind, fields)
    cases = fields[..., B]
    if kind == "share":
        adjusted = (fields[..., A] + 2) / (cases + 4)
        return np.fmax(error, np.sqrt(adjusted * (1 - adjusted) / (cases + 4)))
    if kind not in ("mean", "spread"):
        return np.zeros_like(value)
    # Where a few replications hold all the variance, or none does, it may lie in rare cases.
    # By the rule of three, those that N cases have missed may have a probability of 3/N.
    are_few = is_flat(fields) | (fields[..., AA] ** 2 < _ENOUGH_CARRIERS * fields[..., FOURTHS])
    jump = np.fmax(np.maximum(np.abs(_ratio(fields)), 1), fields[..., FOURTHS] ** 0.25)
    error = np.where(are_few, np.fmax(error, 3 * jump / cases), error)
    error = np.where(np.isnan(error) | (cases_behind(fields) < ENOUGH_CASES), np.inf, error)
    return np.where(np.isinf(value), 0.0, error)
