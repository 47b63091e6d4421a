"""An experiment's analyses as they are declared, and their options at a setting."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Literal, get_args, get_origin

import pandas as pd

from simstudy.analyses import KINDS
from simstudy.analyses.base import Analysis, Statistic
from simstudy.config.loading import Composed
from simstudy.config.schema import Config
from simstudy.config.validation import validated
from simstudy.errors import InputError, suggestion
from simstudy.experiment.grid import parse_section
from simstudy.experiment.rows import groups
from simstudy.language.expressions import Expression
from simstudy.language.names import Axis, Names
from simstudy.language.scope import Scope
from simstudy.language.vocabulary import built_in


@dataclass(frozen=True)
class Declared:
    """One analysis. The options in `variable` are expressions."""

    key: str
    kind: type[Analysis]
    fixed: Mapping[str, object]
    variable: Mapping[str, Expression]

    def at(self, scope: Scope) -> Analysis:
        settled = {name: _option(expression, scope) for name, expression in self.variable.items()}
        return validated(self.kind, {**self.fixed, **settled}, self.key)


def declared(config: Config, names: Names) -> Iterator[Declared]:
    keyed = {"analysis": config.analysis} | {f"also.{k}": own for k, own in enumerate(config.also)}
    for key, given in keyed.items():
        # null takes back an option that came with a config group.
        options = {"kind": "mean_scores"} | {k: v for k, v in given.items() if v is not None}
        fields = (kind := _kind(options, key)).model_fields
        for name in sorted(options.keys() & {"test", "level"} - fields.keys()):
            raise InputError(
                f"{key}.{name}: {options['kind']} has no such option. Write "
                "'kind: rejection_rates', or remove it. 'null' removes one that a default brought."
            )
        variable = {
            name: Expression.parse(options.pop(name), f"{key}.{name}")
            for name in [*options]
            if name in fields and _is_variable(fields[name].annotation, options[name], names)
        }
        yield Declared(key, kind, options, variable)


def shown(config: Config, rows: pd.DataFrame | None = None) -> dict[str, Statistic]:
    """How a result's statistics are shown. Reference lines are those that hold in all `rows`."""
    axes = dict.fromkeys(config.sweep, Axis(()))
    names = Names(parse_section(config.parameters, "parameters"), axes, (), built_in())
    found: dict[str, Statistic] = {}
    for each in declared(config, names):
        analysis, settled = validated(each.kind, each.fixed, each.key), []
        if rows is not None and (not analysis.scores or rows["score"].isin(analysis.scores).any()):
            with suppress(InputError, KeyError):  # An option may use a plugin, or n.
                used = names.axes_of(each.variable.values())
                points = groups(rows, list(used)).values()
                settled = [each.at(Scope(names, point)).statistics() for point in points]
        for name, statistic in analysis.statistics().items():
            lines = [own[name].reference for own in settled if name in own]
            agreed = lines[0] if lines and lines.count(lines[0]) == len(lines) else {}
            others = found[name].reference if name in found else {}
            if len(config.forecasters) == 2:  # The other one goes without saying.
                statistic = replace(statistic, pair=statistic.pair.removesuffix(" over {}"))
            if statistic.edges is not None:
                with suppress(InputError):
                    edges = Scope(names, {}).evaluate(Expression.parse(statistic.edges, each.key))
                    statistic = replace(statistic, edges=edges)
            found[name] = replace(found.get(name, statistic), reference={**others, **agreed})
    return found


def _is_variable(annotation: object, value: object, names: Names) -> bool:
    """Whether an option's text is an expression: for a number, any; for a choice, a name."""
    if not isinstance(value, str) or get_origin(annotation) in (list, dict, tuple):
        return False
    parts = get_args(annotation)
    if get_origin(annotation) is Literal or annotation is bool:
        return value in names.axes or (value in names.definitions and value not in parts)
    return annotation in (int, float) or any(_is_variable(part, value, names) for part in parts)


def _option(expression: Expression, scope: Scope) -> object:
    value = scope.evaluate(expression)
    return value if isinstance(value, int | float) else scope.point.get(expression.text, value)


def _kind(options: Mapping[str, object], key: str) -> type[Analysis]:
    if (name := str(options.get("kind", "mean_scores"))) not in KINDS:
        raise InputError(f"{key}.kind: unknown analysis '{name}'. {suggestion(name, KINDS)}")
    module, _, own = KINDS[name].rpartition(".")
    kind: type[Analysis] = getattr(import_module(module), own)
    return kind


def without_left_overs(composed: Composed) -> Composed:
    """After an override of the kind, drop the file's options and claims that do not carry over."""
    if not composed.left_over:
        return composed
    options = composed.content["analysis"]
    foreign = set(composed.left_over) - set(_kind(options, "analysis").model_fields)
    content = {
        key: value
        for key, value in composed.content.items()
        if key not in ("figures", "reproduces")
    }
    content["analysis"] = {name: value for name, value in options.items() if name not in foreign}
    return replace(composed, content=content, left_over=())
