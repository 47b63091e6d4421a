"""Quantile levels in the names of columns."""

import ast
import glob
import re
from collections.abc import Iterable, Mapping, Sequence

from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.tables.references import columns_in

_NAME = re.compile(
    r"(?i)(?P<owner>.*?)(?P<mark>(?:^|[\W_])(?:quantile|q|p|x)[_ ]?|^|[\W_](?<![.,]))"
    r"(?P<number>\d*[.,]\d+|\d+)(?P<percent> ?%)?"
)


def level_of(name: str) -> float | None:
    """Read the quantile level in a name such as q0.025, 0.975 or 97.5%.

    A whole number, as in q5, gives None, since it may just as well count members.
    """
    if not (found := _NAME.fullmatch(name)) or (found["number"].isdigit() and not found["percent"]):
        return None
    return round(float(found["number"].replace(",", ".")) / (100 if found["percent"] else 1), 12)


def look_like_levels(names: Sequence[str]) -> bool:
    """Whether the names give quantile levels, or are too far apart for members: q05, q50, q95."""
    if len(names) < 2:
        return False
    if all(0 < (level_of(name) or 0) < 1 for name in names):
        return True
    found = [re.search(r"(?i)(?:^|[\W_])(?:quantile|q|p)[_ ]?(\d+)$", name) for name in names]
    numbers = sorted(int(each[1]) for each in found if each)
    return len(numbers) == len(names) and numbers[-1] - numbers[0] >= 3 * len(names)


def quantile_columns(table: Table) -> dict[str, list[str]]:
    """Group the columns of quantiles by what precedes the level: 'a' for a_q0.1, '' for q0.1."""
    groups: dict[str, list[str]] = {}
    for name in table.names:
        found = _NAME.fullmatch(name)
        # q0 and q1 beside q0.5 are levels too, though not allowed ones.
        if found and (level_of(name) is not None or found["number"] in ("0", "1")):
            groups.setdefault(found["owner"].strip("_- ."), []).append(name)
    return {
        owner: names
        for owner, names in groups.items()
        if len(names) > 1 and any(0 < (level_of(name) or 0) < 1 for name in names)
    }


def of_columns(names: Iterable[str]) -> str:
    """The expression whose columns `with_levels` takes the levels from."""
    quoted = ", ".join(repr(glob.escape(name)) for name in names)
    return f"Quantiles(columns({quoted}))"


def with_levels(
    forecasters: Mapping[str, object], table: Table, levels: Sequence[float]
) -> dict[str, object]:
    """Write the levels into each `Quantiles(values)`: the `levels` given, or its columns' own."""
    written = dict(forecasters)
    for name, source in forecasters.items():
        if "Quantiles" in str(source) and str(source) not in table:
            tree = Expression.parse(source, f"forecasters.{name}").tree
            for node in ast.walk(tree):
                match node:
                    case ast.Call(func=ast.Name(id="Quantiles"), args=[values], keywords=[]):
                        its_levels = levels or _named_levels(values, table)
                        node.args.insert(0, ast.List([ast.Constant(level) for level in its_levels]))
                        node.keywords.append(ast.keyword("partial", ast.Constant(True)))
                        written[name] = ast.unparse(tree)
    return written


def _named_levels(values: ast.AST, table: Table) -> list[float]:
    names = columns_in(values, table)
    for name in names or [ast.unparse(values)]:
        if not 0 < (level_of(name) or 0) < 1:
            raise InputError(
                f"The column '{name}' of {table.source} does not name a quantile level strictly "
                "between 0 and 1, as q0.025 and 97.5% do. Rename it, or give the levels and their "
                "columns, as in --forecast 'f=Quantiles([0.05, 0.95], [q05, q95])'."
            )
    return [float(level_of(name) or 0) for name in names]
