"""An experiment's analyses, with their options worked out at each setting."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any, Literal, get_args, get_origin

import numpy as np

from simstudy.analyses import KINDS
from simstudy.analyses.base import Analysis
from simstudy.analyses.tally import Tally, tally_of
from simstudy.arrays import Array
from simstudy.errors import InputError, suggestion
from simstudy.spec.block import Block, Sample
from simstudy.spec.experiment import Design, Experiment
from simstudy.spec.expressions import Expression
from simstudy.spec.loading import Composed
from simstudy.spec.validation import validated
from simstudy.spec.watching import repeating

MAX_ROWS = 20_000_000


class Plan:
    """Checks the analyses when made, and then measures blocks."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        config = experiment.config
        declared = {"analysis": config.analysis}
        declared |= {f"also.{number}": options for number, options in enumerate(config.also)}
        if len(experiment.points) * len(config.forecasters) * len(config.scores) > MAX_ROWS:
            raise InputError(
                f"sweep: the table would pass the limit of {MAX_ROWS:,} rows. Split it."
            )
        self._steps = [
            [
                step
                for key, options in declared.items()
                for step in self._resolve(design, key, options)
            ]
            for design in experiment.designs
        ]

    def measure(self, block: Block) -> Tally:
        measures = (
            measure
            for points, analysis in self._steps[block.design.number]
            for measure in analysis.measure(block.at(points))
        )
        with repeating(block.number == 0):
            return tally_of(measures, block.design.points)

    def trace(self, block: Block) -> Array:
        """The block's trace, once it is measured, with the parts that no plain score has seen."""
        experiment, sums = self.experiment, [next(block.samples()).y.sum()]
        for name, expression in experiment.forecasters.items():
            if not experiment.names.varies_by_case(expression) and not experiment.fittings:
                samples = block.samples(expression)
                sums += [each.forecast(name).cdf(each.y.ravel()[:1000]).sum() for each in samples]
        return np.array([*sums, *(block.trace[key] for key in sorted(block.trace))])

    def statistics(self) -> set[str]:
        return {name for steps in self._steps for _, each in steps for name in each.statistics()}

    def keeps_draws(self) -> bool:
        return any(each.keeps_draws() for steps in self._steps for _, each in steps)

    def rehearse(self) -> None:
        """Build every forecast and score on a few cases, so that bad settings show at once."""
        experiment = self.experiment
        for block in experiment.trial_blocks():
            for sample in block.samples():
                sample.y  # noqa: B018
            for forecaster, expression in experiment.forecasters.items():
                for sample in block.samples(expression):
                    sample.forecast(forecaster)
            for label, expression in experiment.scores.items():
                for sample in block.samples(expression):
                    sample.rule(label, next(iter(experiment.forecasters)))
            if block.design.number == 0 and experiment.is_simulated and not experiment.users_words:
                self._try_scores(block)

    def _try_scores(self, block: Block) -> None:
        """Shows a score that is undefined for a forecast or a weight."""
        experiment = self.experiment
        for points, analysis in self._steps[0]:
            sample = Sample(block, points)
            for label in analysis.chosen_scores(experiment):
                # The few cases here are not enough to pick the largest from.
                if "largest" not in experiment.scores[label].calls:
                    for forecaster in analysis.chosen_forecasters(experiment):
                        sample.score(label, forecaster)

    def _resolve(
        self, design: Design, key: str, options: Mapping[str, Any]
    ) -> Iterator[tuple[tuple[int, ...], Analysis]]:
        experiment = self.experiment
        # null takes back an option that came with a config group.
        options = {"kind": "mean_scores"} | {
            name: value for name, value in options.items() if value is not None
        }
        kind = _kind(options, key)
        for name in sorted(options.keys() & {"test", "level"} - kind.model_fields.keys()):
            raise InputError(
                f"{key}.{name}: {options['kind']} has no such option. Write "
                "'kind: rejection_rates', or remove it. 'null' removes one that a default brought."
            )
        variable = {
            name: Expression.parse(value, f"{key}.{name}")
            for name, value in options.items()
            if name in kind.model_fields
            and self._is_variable(kind.model_fields[name].annotation, value)
        }
        for points in experiment.group(design.points, experiment.names.axes_of(variable.values())):
            settled = {name: self._option(value, points[0]) for name, value in variable.items()}
            analysis = validated(kind, options | settled, key)
            with _under(key):
                analysis.check(experiment, design.n)
            yield points, analysis

    def _is_variable(self, annotation: Any, value: Any) -> bool:
        """Whether an option's text is an expression: for a number, any; for a choice, a name."""
        if not isinstance(value, str):
            return False
        if get_origin(annotation) is Literal or annotation is bool:
            names = self.experiment.names
            return value in names.axes or (
                value in names.definitions and value not in get_args(annotation)
            )
        if get_origin(annotation) in (list, dict, tuple):
            return False
        return annotation in (int, float) or any(
            self._is_variable(part, value) for part in get_args(annotation)
        )

    def _option(self, expression: Expression, point: int) -> Any:
        scope = self.experiment.scope(point)
        value = scope.evaluate(expression)
        if not isinstance(value, int | float) and expression.text in scope.point:
            return scope.point[expression.text]
        return value


def _kind(options: Mapping[str, Any], key: str) -> type[Analysis]:
    if (name := str(options.get("kind", "mean_scores"))) not in KINDS:
        raise InputError(f"{key}.kind: unknown analysis '{name}'. {suggestion(name, KINDS)}")
    kind: type[Analysis] = getattr(import_module(f"simstudy.analyses.{name}"), KINDS[name])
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


@contextlib.contextmanager
def _under(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}.{error}") from None
