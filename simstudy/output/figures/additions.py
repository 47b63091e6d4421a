"""Makes room in a figure for the scores and forecasters that its key `added` names."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from simstudy.config.presentation import COLUMNS_OF, Axes, Facets, FigureSpec, Filter, Role
from simstudy.experiment.rows import groups, is_gap, select
from simstudy.experiment.statistic import Shown
from simstudy.output.naming import Naming

_PANELS = ("rows", "columns", "panels")


@dataclass(frozen=True)
class Placing:
    """Where one added score or forecaster is drawn, for one of the declared figures."""

    role: Role
    label: str
    figure: str
    drawn_in: str
    """The figure itself, a copy of it, or '' if it is in neither."""
    others: pd.DataFrame
    """The rows that the figure draws."""


class Additions:
    """The declared figures with their additions, as `figures`, and the `placings` of those."""

    def __init__(
        self,
        specs: Mapping[str, FigureSpec],
        table: pd.DataFrame,
        samples: pd.DataFrame,
        shown: Shown,
        naming: Naming,
    ) -> None:
        self.figures = dict(specs)
        self.placings: list[Placing] = []
        self._shown, self._naming = shown, naming
        if any(spec.added for spec in specs.values()):
            self._rows = pd.concat([table[~is_gap(table)], samples], ignore_index=True)
            for name, spec in specs.items():
                self._place(name, spec)

    def _place(self, name: str, spec: FigureSpec) -> None:
        added = [(role, label) for role, labels in spec.added.items() for label in labels]
        for role, label in added:
            spec = self._widened(spec, role, label)
        drawn = self._drawn(spec)
        held = [(role, label) for role, label in added if len(_rows_of(drawn, role, label))]
        for role, label in added:
            drawn_in = name if (role, label) in held else ""
            if not drawn_in and (copy := self._copy(spec, role, label)):
                drawn_in = f"{name}_{role}_{label}"
                self.figures[drawn_in] = copy
            self.placings.append(Placing(role, label, name, drawn_in, drawn))
        for role, label in held:
            spec = _fitted(spec, drawn, role, label)
        if held and spec.title:  # It was written of the others.
            labels = ", ".join(self._naming.of(label) for _, label in held)
            spec = spec.model_copy(update={"title": f"{spec.title} (added: {labels})"})
        self.figures[name] = spec

    def _drawn(self, spec: FigureSpec) -> pd.DataFrame:
        parts = []
        for layer in spec.all_layers():
            rows = select(self._rows, layer.where)
            for facets in (layer.lines, *(getattr(spec, key) for key in _PANELS)):
                if isinstance(facets, Mapping) and facets:
                    picked = pd.concat([select(rows, wanted) for wanted in facets.values()])
                    rows = rows[rows.index.isin(picked.index)]
            parts.append(rows)
        return pd.concat(parts)

    def _widened(self, spec: FigureSpec, role: Role, label: str) -> FigureSpec:
        """It joins each list of its kind, and gets a panel or a line where each other has one."""
        layers = [
            layer.model_copy(update={"where": _joined(layer.where, role, label)})
            for layer in spec.layers
        ]
        where = _joined(spec.where, role, label)
        spec = spec.model_copy(update={"where": where, "layers": layers})
        changes: dict[str, Any] = {}
        for key in (*_PANELS, "lines"):
            facets = getattr(spec, key)
            if isinstance(facets, Mapping):
                joined = {title: _joined(wanted, role, label) for title, wanted in facets.items()}
                # As a line, it is best seen beside the others, in each of their panels.
                is_line = spec.lines == role and joined != facets
                changes[key] = joined if is_line else self._with_groups(spec, facets, role, label)
        if any(layer.lines == role for layer in spec.all_layers()):
            changes["bold"] = [*spec.bold, label]
        return spec.model_copy(update=changes)

    def _with_groups(
        self, spec: FigureSpec, facets: Mapping[str, Filter], role: Role, label: str
    ) -> Facets:
        """Named groups, and for those that pick a score or a forecaster, the like for this one."""
        rows = pd.concat([select(self._rows, layer.where) for layer in spec.all_layers()])
        its_rows = _rows_of(rows, role, label)
        found = dict(facets)
        new: list[tuple[Filter, Filter]] = []
        for title, wanted in facets.items():
            if not (columns := [column for column in COLUMNS_OF[role] if column in wanted]):
                continue
            rest = {key: value for key, value in wanted.items() if key not in columns}
            like = select(its_rows, rest)
            if role == "forecaster" and (like["versus"] != "").any():
                # Each new pair gets a group, so that the others' titles stay true.
                columns = list(COLUMNS_OF[role])
                others = [name for name in rows["versus"].unique() if name not in spec.added[role]]
                found[title] = {"versus": others} | wanted
            for labels in groups(like, columns).values():
                if (labels, rest) not in new and rest | labels not in facets.values():
                    new.append((labels, rest))
        for labels, rest in new:
            statistic = self._shown.statistic(select(its_rows, labels, rest)["statistic"].iloc[0])
            naming = replace(self._naming, pair=statistic.pair)
            is_alone = sum(other == labels for other, _ in new) == 1
            title = naming.title(labels if is_alone else labels | rest)
            found[f"{title} (added)" if title in found else title] = rest | labels
        return found

    def _copy(self, spec: FigureSpec, role: Role, label: str) -> FigureSpec | None:
        """A figure that is about one score or forecaster is drawn again, for this one."""
        for column in COLUMNS_OF[role]:
            if not isinstance(original := spec.where.get(column), str):
                continue
            swap = f"{self._naming.of(label)} in place of {self._naming.of(original)}"
            copy = spec.model_copy(
                update={
                    "where": spec.where | {column: label},
                    "title": f"As “{spec.title}”, with {swap}" if spec.title else f"With {swap}",
                    "ylabel": None,
                }
            )
            if len(its_rows := _rows_of(self._drawn(copy), role, label)):
                return _fitted(copy, its_rows, role, label)
        return None


def _rows_of(rows: pd.DataFrame, role: Role, label: str) -> pd.DataFrame:
    return rows[(rows[list(COLUMNS_OF[role])] == label).any(axis=1)]


def _joined(wanted: Filter, role: Role, label: str) -> Filter:
    lists = [column for column in COLUMNS_OF[role] if isinstance(wanted.get(column), list)]
    return wanted | {column: [*wanted[column], label] for column in lists}


def _fitted(spec: FigureSpec, drawn: pd.DataFrame, role: Role, label: str) -> FigureSpec:
    """Without the limits that would hide it, and the label of an axis that had a single score."""
    its_rows = _rows_of(drawn, role, label)
    is_of_names = spec.x in ("score", "forecaster")
    axes = dict(spec.axes)
    for title, wanted in _named_panels(spec, drawn):
        if title in axes:
            axes[title] = _unlimited(axes[title], select(its_rows, wanted), is_of_names)
    changes: dict[str, Any] = {"axes": axes, "ylim": _unlimited(spec, its_rows, is_of_names).ylim}
    if role == "score" and len({*drawn["score"]} - {"", *spec.added["score"]}) == 1:
        changes["ylabel"] = None
    return spec.model_copy(update=changes)


def _named_panels(spec: FigureSpec, rows: pd.DataFrame) -> Iterator[tuple[str, Filter]]:
    for key in _PANELS:
        yield from groups(rows, getattr(spec, key)).items()


def _unlimited(axes: Axes, rows: pd.DataFrame, is_of_names: bool) -> Axes:
    """A curve may be seen to leave its panel, but a point, or most of a curve, would be lost."""
    if axes.ylim is None:
        return axes
    low, high = axes.ylim
    most = 0 if is_of_names else len(rows) / 2
    if low is not None and (rows["value"] < low).sum() > most:
        low = None
    if high is not None and (rows["value"] > high).sum() > most:
        high = None
    return axes.model_copy(update={"ylim": (low, high)})
