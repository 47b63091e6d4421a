"""Checks what a source's text says, as a condition on the table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simstudy import weights
from simstudy.config.presentation import Claim
from simstudy.errors import InputError
from simstudy.experiment.rows import differing_columns, is_gap, select, title_of
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.operations import AsGiven
from simstudy.language.scope import Scope
from simstudy.output.verdicts.printed_values import Verdict

_MOST_VALUES = 4


@dataclass(frozen=True)
class CheckedClaim:
    claim: Claim
    verdict: Verdict
    evidence: list[str]
    """The numbers that the condition looked at."""
    is_true: bool = False


class _Reader:
    """The functions with which a condition reads the table."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self.evidence: dict[str, None] = {}

    def functions(self) -> dict[str, Callable[..., Any]]:
        numeric = {"all": np.all, "any": np.any, "abs": np.abs, "sqrt": np.sqrt, "diff": np.diff}
        reducing = {"max": np.max, "min": np.min, "mean": np.mean, "sum": np.sum}
        return {
            **{
                name: AsGiven(lambda x, function=function: function(x))
                for name, function in (numeric | reducing).items()
            },
            **{name: getattr(weights, name) for name in ("above", "below", "between", "outside")},
            **{name: AsGiven(getattr(self, name)) for name in ("value", "mcse", "peak", "trough")},
        }

    def value(self, *labels: Any, **where: Any) -> Any:
        """The values of the rows with a score, a forecaster and a rival, in the table's order."""
        rows, title = self._rows(labels, where)
        self.evidence[f"{title}: {_span(rows)}"] = None
        return rows["value"].to_numpy(float)

    def mcse(self, *labels: Any, **where: Any) -> Any:
        return self._rows(labels, where)[0]["mcse"].to_numpy(float)

    def peak(self, axis: str, *labels: Any, **where: Any) -> float:
        """Return the level of `axis` at which the values are largest."""
        return self._extreme("peak", np.argmax, axis, labels, where)

    def trough(self, axis: str, *labels: Any, **where: Any) -> float:
        return self._extreme("trough", np.argmin, axis, labels, where)

    def _extreme(self, name: str, pick: Any, axis: str, labels: Any, where: Any) -> float:
        rows, title = self._rows(labels, where)
        row = rows.iloc[pick(rows["value"].to_numpy())]
        self.evidence[f"{title}: {name} of {row['value']:.3g} at {axis} = {row[axis]:g}"] = None
        return float(row[axis])

    def _rows(self, labels: tuple[Any, ...], where: dict[str, Any]) -> tuple[pd.DataFrame, str]:
        wanted = dict(zip(("score", "forecaster", "versus"), labels, strict=False)) | where
        table = self._table if "statistic" in wanted else self._table[~is_gap(self._table)]
        rows = select(table, wanted)
        title = title_of({key: _as_text(value) for key, value in wanted.items()})
        if rows["statistic"].nunique() != 1:
            problem = "no row has" if rows.empty else "name one statistic for"
            raise InputError(f"{problem} {title}")
        return rows, title


def check(claim: Claim, table: pd.DataFrame) -> CheckedClaim:
    """A claim holds if its condition is true everywhere. One that cannot be worked out fails."""
    reader = _Reader(table)
    try:
        truths = np.asarray(
            Scope(Names({}, {}, (), reader.functions()), {}).evaluate(parsed(claim))
        )
        if truths.dtype != bool or not truths.size or not reader.evidence:
            raise InputError("The condition must compare values of the table.")
    except InputError as error:
        return CheckedClaim(
            claim, "fails", [f"It cannot be worked out: {str(error).removeprefix('holds: ')}"]
        )
    is_true = bool(truths.all())
    verdict: Verdict
    if is_true:
        verdict = "holds"
    elif claim.explained:
        verdict = "explained"
    elif claim.binding:
        verdict = "fails"
    else:
        verdict = "differs"
    return CheckedClaim(claim, verdict, list(reader.evidence), is_true)


def parsed(claim: Claim) -> Expression:
    condition = Expression.parse(claim.holds, "holds")
    Names({}, {}, (), _Reader(pd.DataFrame()).functions()).reach(condition)
    return condition


def _as_text(wanted: Any) -> Any:
    return " / ".join(map(str, wanted)) if isinstance(wanted, list) else wanted


def _span(rows: pd.DataFrame) -> str:
    """A few values, each with what tells its row from the others, or else the range of all."""
    values = rows["value"].to_numpy(float)
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    if low == high:
        return low
    if len(rows) > _MOST_VALUES:
        return f"{low} to {high}"
    telling = differing_columns(rows)
    return ", ".join(
        f"{row['value']:.4g} ({title_of({column: row[column] for column in telling})})"
        for row in rows.to_dict("records")
    )
