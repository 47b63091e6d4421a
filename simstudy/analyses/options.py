"""An experiment's analyses as they are declared, and their options at a setting."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args, get_origin

from simstudy.analyses.base import Analysis
from simstudy.analyses.kinds import BUILT_IN, DEFAULT_KIND, kind_named
from simstudy.config.loading import Composed
from simstudy.config.schema import Config
from simstudy.config.validation import validated
from simstudy.errors import InputError
from simstudy.language.expressions import Expression
from simstudy.language.names import Names
from simstudy.language.plugins import Plugin
from simstudy.language.scope import EvaluationError, Scope
from simstudy.language.vocabulary import vocabulary


@dataclass(frozen=True)
class Declared:
    """One analysis. The options in `variable` are expressions."""

    key: str
    kind: type[Analysis]
    fixed: Mapping[str, object]
    variable: Mapping[str, Expression]

    @property
    def is_users(self) -> bool:
        return self.fixed["kind"] not in BUILT_IN

    def axes(self, names: Names) -> tuple[str, ...]:
        """The axes along which its options change."""
        try:
            inner = names.axes_of(self.kind.inner_expressions(self.fixed, names))
        except InputError as error:
            raise InputError(f"{self.key}.{error}") from None
        used = {*inner, *names.axes_of(self.variable.values())}
        return tuple(axis for axis in names.axes if axis in used)

    def at(self, scope: Scope) -> Analysis:
        settled = {name: _option(expression, scope) for name, expression in self.variable.items()}
        analysis = validated(self.kind, {**self.fixed, **settled}, self.key)
        try:
            analysis.settle(scope)
        except InputError as error:
            is_elsewhere = isinstance(error, EvaluationError) and (
                error.key.partition(".")[0] not in self.fixed
            )
            raise error if is_elsewhere else InputError(f"{self.key}.{error}") from None
        return analysis


def declared(config: Config, names: Names) -> Iterator[Declared]:
    further = {f"also.{number}": options for number, options in enumerate(config.also)}
    for key, given in {"analysis": config.analysis, **further}.items():
        # null takes back an option that came with a config group.
        options = {"kind": DEFAULT_KIND} | {k: v for k, v in given.items() if v is not None}
        kind = kind_named(str(options["kind"]), names.functions, key)
        fields = kind.model_fields
        misplaced = sorted(options.keys() & {"test", "level", "size_at"} - fields.keys())
        if misplaced and options["kind"] in BUILT_IN:
            raise InputError(
                f"{key}.{misplaced[0]}: {options['kind']} has no such option. Write "
                "'kind: rejection_rates', or remove it. 'null' removes one that a default brought."
            )
        variable = {
            name: Expression.parse(options.pop(name), f"{key}.{name}")
            for name in [*options]
            if name in fields and _is_variable(fields[name].annotation, options[name], names)
        }
        yield Declared(key, kind, options, variable)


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


def without_left_overs(composed: Composed, plugins: Sequence[Plugin] = ()) -> Composed:
    """After an override of the kind, drop the file's options and claims that do not carry over."""
    if not composed.left_over:
        return composed
    options = composed.content["analysis"]
    name = str(options.get("kind", DEFAULT_KIND))
    kind = kind_named(name, vocabulary(plugins, name), "analysis")
    foreign = set(composed.left_over) - set(kind.model_fields)
    content = {
        key: value
        for key, value in composed.content.items()
        if key not in ("figures", "reproduces")
    }
    content["analysis"] = {name: value for name, value in options.items() if name not in foreign}
    return replace(composed, content=content, left_over=())
