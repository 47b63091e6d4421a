"""An experiment's analyses, at each setting: their check, and what they measure in a block."""

import contextlib
import itertools
import math
import re
from collections import ChainMap
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simstudy.analyses import contract
from simstudy.analyses.base import Analysis, Measure
from simstudy.analyses.describing import AnalysisAt, described, described_scores
from simstudy.analyses.options import Declared, declared
from simstudy.config.presentation import TABLE_COLUMNS
from simstudy.distributions import Distribution, Quantiles
from simstudy.engine.tally import Tally, tally_of
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases, Setting, checking_settings
from simstudy.experiment.comparability import Obstacle, obstacles, trials_by_design
from simstudy.experiment.grid import Design, Points
from simstudy.experiment.rows import TEST
from simstudy.experiment.statistic import Statistics
from simstudy.language.scope import EvaluationError, failure
from simstudy.language.users_functions import repeating
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import collected, warn
from simstudy.scores.combinators import cases_needed

MAX_ROWS = 20_000_000
_FEW_CASES = 100
_DESIGNS_TO_LOOK_AT = 50


class _Step(NamedTuple):
    """An analysis, at the points of a design at which it has the same options."""

    declared: Declared
    points: Points
    analysis: Analysis


class Plan:
    """Checks the analyses when made, and then measures blocks."""

    def __init__(self, cases: Cases) -> None:
        self.cases = cases
        self.experiment = experiment = cases.experiment
        config = experiment.config
        if len(experiment.points) * len(config.forecasters) * len(config.scores) > MAX_ROWS:
            raise InputError(
                f"sweep: the table would pass the limit of {MAX_ROWS:,} rows. Split it."
            )
        self._declared = list(declared(config, experiment.names))
        self._steps = [list(self._resolve(design)) for design in cases.designs]
        if TEST in experiment.names.axes and TEST in self.columns():
            raise InputError(
                f"sweep.{TEST}: the table needs that column for the options tests and power. "
                "Rename the axis."
            )

    def measure(self, block: Block) -> Tally:
        steps = self._steps[block.design.number]
        measures = (each for step in steps for each in self._measures(step, block.at(step.points)))
        with repeating(block.is_first):
            return tally_of(measures, block.design.points)

    def _measures(self, step: _Step, block: Block) -> Iterable[Measure]:
        analysis = step.analysis
        measure = analysis.measure_on_own_cases if self.cases.has_own_cases else analysis.measure
        for part in [block] if analysis.takes_all_sizes else block.by_size():
            if step.declared.is_users:
                with _named(step.declared), checking_settings():
                    measures: Iterable[Measure] = contract.checked(measure(part), part)
            else:
                measures = measure(part)
            yield from measures

    def trace(self, block: Block) -> Array:
        """Sums by which an edit of the user's code shows, for a block that has been measured.

        They cover the outcomes, the forecasts that are the same in all cases, and the scores.
        """
        experiment = self.experiment
        sums = [next(block.settings()).y.sum()]
        for name, expression in experiment.forecasters.items():
            if not experiment.names.varies_by_case(expression) and not self.cases.fittings:
                settings = block.settings(expression)
                sums += [_digest(each.forecast(name), each.y) for each in settings]
        return np.array([*sums, *(block.trace[key] for key in sorted(block.trace))])

    def statistics(self) -> Statistics:
        steps = itertools.chain.from_iterable(self._steps)
        return dict(ChainMap(*(dict(step.analysis.statistics()) for step in steps)))

    def columns(self) -> tuple[str, ...]:
        """Those of the table, besides the axes."""
        has_tests = any(step.analysis.labels_of_tests() for steps in self._steps for step in steps)
        return (*TABLE_COLUMNS, TEST) if has_tests else TABLE_COLUMNS

    def keeps_draws(self) -> bool:
        return any(step.analysis.keeps_draws() for steps in self._steps for step in steps)

    def analyses(self) -> Mapping[str, Sequence[Analysis]]:
        """By its key, each analysis with its options at every setting."""
        found: dict[str, list[Analysis]] = {}
        for step in itertools.chain.from_iterable(self._steps):
            found.setdefault(step.declared.key, []).append(step.analysis)
        return found

    def shown(self, present: Collection[str], shares: Collection[str]) -> dict[str, Any]:
        """How the statistics that are `present` are shown, as `run.json` stores it."""
        experiment = self.experiment
        axes = {each.key: each.axes(experiment.names) for each in self._declared}
        analyses = {}
        for each, points, analysis in itertools.chain.from_iterable(self._steps):
            setting = {axis: experiment.points[points[0]][axis] for axis in axes[each.key]}
            analyses[each.key, *setting.values()] = AnalysisAt(each.key, setting, analysis)
        forecasters = len(experiment.forecasters)
        found = described([*analyses.values()], experiment.names, present, shares, forecasters)
        return found | {"scores": described_scores(self.cases)}

    def paths(self) -> dict[str, list[str]]:
        """For each score that a sweep varies, why it takes the plain path; "" for the fast one."""
        from simstudy.analyses.paths import paths_taken  # It loads the fast path.

        found: dict[str, dict[str, None]] = {}
        designs = self.cases.designs
        for design in designs[:: math.ceil(len(designs) / _DESIGNS_TO_LOOK_AT)]:
            block = self.cases.small_block(design)
            for _, points, analysis in self._steps[design.number]:
                for score, reason in paths_taken(analysis, block.at(points)):
                    found.setdefault(score, {})[reason] = None
        return {score: list(reasons) for score, reasons in found.items()}

    def rehearse(self) -> None:
        """Build every forecast and score on a few cases, so that bad settings show at once."""
        warned: set[str] = set()
        for trials in trials_by_design(self.cases):
            for block in trials:
                self._rehearse(block)
            for obstacle in obstacles(trials):
                self._refuse_contest(trials[0].design.number, obstacle)
                if obstacle.score not in warned:
                    warned.add(obstacle.score)
                    warn(obstacle.message)
        self._try_analyses()

    def _try_analyses(self) -> None:
        """Run some analyses on a few replications, to name any fault before the run."""
        # Going backwards leaves each analysis with the first design that has it.
        tried: dict[tuple[str, str], tuple[Design, _Step]] = {}
        for design, steps in reversed([*zip(self.cases.designs, self._steps, strict=True)]):
            for step in reversed(steps):
                if step.declared.is_users or step.analysis.needs_trial():
                    tried[step.declared.key, repr(step.analysis)] = design, step
        for design, step in reversed(tried.values()):
            if step.declared.is_users:
                with _named(step.declared):
                    contract.check_statistics(step.analysis)
            if not self.cases.fittings:  # Before the fits, there are no forecasts to try it on.
                with collected(Warning), _under_its_key(step):
                    points = step.points
                    if not step.declared.is_users:
                        points = self.experiment.one_of_each_kind(points)
                    block = self.cases.small_block(design).at(points)
                    list(self._measures(step, block))

    def _rehearse(self, block: Block) -> None:
        experiment = self.experiment
        for setting in block.settings():
            setting.y  # noqa: B018
        for forecaster in block.forecasters:
            for setting in block.forecast_settings([forecaster]):
                setting.forecast(forecaster)
        for label, expression in experiment.scores.items():
            for setting in block.settings(expression):
                needed = cases_needed(setting.rule(label, block.forecasters[0]))
                n = min(map(self.cases.designs[block.design.number].size_at, setting.points))
                too_few = f"{expression.key}: it needs at least {needed} cases, and n={n}. Raise n."
                self.cases.require_size(needed <= n, too_few)
        is_cheap = math.prod(block.shape) < _FEW_CASES and not self.cases.fittings
        if block.design.number == 0 and is_cheap:
            self._try_scores(block)

    def _refuse_contest(self, design: int, obstacle: Obstacle) -> None:
        """Raise if an analysis tests or ranks the two forecasters by that score."""
        for each, points, analysis in self._steps[design]:
            if set(points).isdisjoint(obstacle.points):
                continue
            if any(
                score == obstacle.score and set(obstacle.pair) <= set(forecasters)
                for score, forecasters in analysis.contests(self.experiment)
            ):
                raise InputError(
                    f"{each.key}: {obstacle.message} Or leave it out of this analysis, by listing "
                    "the others under its option 'scores'."
                )

    def _try_scores(self, block: Block) -> None:
        """Shows a score that is undefined for a forecast or a weight."""
        experiment = self.experiment
        for _, points, analysis in self._steps[0]:
            setting = Setting(block, points)
            for label in analysis.chosen_scores(experiment):
                for forecaster in analysis.chosen_forecasters(experiment):
                    used = experiment.scores[label], experiment.forecasters[forecaster]
                    if experiment.has_users_code(*used) or forecaster not in block.forecasters:
                        continue
                    if cases_needed(setting.rule(label, forecaster)) <= block.shape[1]:
                        setting.score(label, forecaster)

    def _resolve(self, design: Design) -> Iterator[_Step]:
        experiment = self.experiment
        for each in self._declared:
            for points in experiment.group(design.points, each.axes(experiment.names)):
                analysis = each.at(experiment.scope(points[0]))
                try:
                    for n, _ in design.by_size(points):
                        analysis.check(self.cases, n)
                except Exception as error:
                    if each.is_users:
                        raise failure(f"{each.key} ({analysis.kind})", {}, error) from error
                    if not isinstance(error, InputError):
                        raise
                    if isinstance(error, EvaluationError) and experiment.declares(error.key):
                        raise
                    raise InputError(f"{each.key}.{error}") from None
                yield _Step(each, points, analysis)


@contextlib.contextmanager
def _named(analysis: Declared) -> Iterator[None]:
    """Report any failure of a user's analysis under its name, with the user's line of code."""
    try:
        yield
    except Exception as error:
        raise failure(f"{analysis.key} ({analysis.fixed['kind']})", {}, error) from error


def _digest(forecast: Any, y: Array) -> float:
    """One number that changes if the forecast does."""
    if isinstance(forecast, Distribution) and not isinstance(forecast, Quantiles):
        return float(forecast.cdf(y.ravel()[:1000]).sum())
    arrays = (value for value in vars(forecast).values() if isinstance(value, np.ndarray))
    return float(sum(map(np.nansum, arrays)))


@contextlib.contextmanager
def _under_its_key(step: _Step) -> Iterator[None]:
    """Say which analysis it is, if one of its options fails."""
    try:
        yield
    except EvaluationError as error:
        options = type(step.analysis).model_fields.keys() - Analysis.model_fields.keys()
        if re.split("[.:]", error.key)[0] not in options:
            raise
        raise InputError(f"{step.declared.key}.{error}") from error
