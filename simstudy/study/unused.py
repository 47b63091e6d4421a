"""What the user wrote that has no effect on the run."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from simstudy.config.loading import Composed
from simstudy.engine.plan import Plan
from simstudy.experiment.grid import Experiment
from simstudy.experiment.rows import level_text
from simstudy.language.expressions import Expression

_OF_NAMES = {
    "parameters": "the parameter",
    "sweep": "the axis",
    "latent": "the variable",
    "per_replication": "the variable",
}
_SIZES = ("n", "seed")


class Unused(NamedTuple):
    override: str
    """Empty if the user's own file has it."""
    message: str


def find(composed: Composed, plan: Plan) -> list[Unused]:
    """Find the overrides, and the names and options in the user's file, that have no effect."""
    idle_options = _idle_options(plan)
    used = _used_names(plan, idle_options.keys())
    in_file = dict(_idle_names(plan.experiment, used)) | idle_options
    # One file may well hold scores or a size for several runs, but an override is for this one.
    anywhere = in_file | dict(_idle_entries(plan, used)) | dict(_idle_keys(plan.experiment))
    anywhere |= _idle_looks(plan, used)
    last = dict(composed.overridden)
    found: list[Unused] = []
    for key, override in composed.overridden:
        reason = anywhere.get(key) or anywhere.get(key.replace("parameters.", "sweep.", 1))
        if last[key] != override:
            reason = f"the later override {last[key]} sets {key} again"
        if reason:
            found.append(Unused(override, f"The override {override} has no effect: {reason}."))
    for key in composed.own_keys:
        if key in in_file and key not in last:
            found.append(Unused("", f"{key} has no effect: {in_file[key]}."))
    return found


def _used_names(plan: Plan, idle_options: Collection[str]) -> set[str]:
    """The names, and the labels of scores and forecasters, that some row depends on."""
    experiment = plan.experiment
    config, names = experiment.config, experiment.names
    written = config.model_dump(include={"analysis", "also", "replications", "burn_in", "data"})
    words = set(_words_in(written, idle_options))
    words |= {"outcome", *_SIZES}
    for analysis in itertools.chain.from_iterable(plan.analyses().values()):
        words |= {*analysis.used_forecasters(experiment), *analysis.used_scores(experiment)}
    if not plan.cases.can_replicate:  # Their gaps decide which cases count.
        words |= experiment.forecasters.keys()
    roots: list[Expression] = [part for word in words for part in names.parts(word)]
    for section in (experiment.forecasters, experiment.scores):
        roots += (expression for label, expression in section.items() if label in words)
    return words.union(*map(names.reach, roots))


def _words_in(options: Any, idle_keys: Collection[str], key: str = "") -> Iterator[str]:
    """Any text of an option may be a label or an expression."""
    if key in idle_keys:
        return
    if isinstance(options, str):
        yield from (options, *re.findall(r"\w+", options))
    elif isinstance(options, Mapping | list | tuple):
        entries = options.items() if isinstance(options, Mapping) else enumerate(options)
        for name, value in entries:
            yield from _words_in(value, idle_keys, f"{key}.{name}".lstrip("."))


def _idle_names(experiment: Experiment, used: set[str]) -> Iterator[tuple[str, str]]:
    for section, what in _OF_NAMES.items():
        for name in getattr(experiment.config, section).keys() - used:
            yield f"{section}.{name}", f"no result depends on {what} '{name}'"


def _idle_entries(plan: Plan, used: set[str]) -> Iterator[tuple[str, str]]:
    for section in ("forecasters", "scores"):
        for label in getattr(plan.experiment, section).keys() - used:
            yield f"{section}.{label}", f"no analysis uses '{label}'"


def _idle_looks(plan: Plan, used: set[str]) -> dict[str, str]:
    """The names and colours for labels that no table or figure has."""
    experiment, config = plan.experiment, plan.experiment.config
    if not (config.names or config.colours):
        return {}
    levels = {
        (axis, level_text(level)) for point in experiment.points for axis, level in point.items()
    }
    labels = {*used, *plan.columns(), *plan.statistics(), *itertools.chain(*levels)}
    labels |= {*map(" = ".join, levels), *experiment.forecasters, *experiment.scores}
    written = str(config.model_dump(include={"analysis", "also", "figures"}))
    return {
        f"{section}.{label}": f"nothing has the label '{label}'"
        for section in ("names", "colours")
        for label in getattr(config, section).keys() - labels
        if not re.search(rf"(?<!\w){re.escape(label)}(?!\w)", written)
    }


def _idle_options(plan: Plan) -> dict[str, str]:
    """The analyses' options that have no effect at any setting, each with the reason."""
    found = {}
    for key, analyses in plan.analyses().items():
        first, *others = (analysis.idle_options(plan.experiment) for analysis in analyses)
        for option, reason in first.items():
            if all(option in idle for idle in others):
                found[f"{key}.{option}"] = reason
    return found


def _idle_keys(experiment: Experiment) -> Iterator[tuple[str, str]]:
    config = experiment.config
    if config.precision:
        yield "replications", "precision decides their number. Remove it with '~precision'"
    else:
        yield "max_replications", "it is a cap for precision, which is not set"
    for key in ("seconds", "on_request"):
        yield key, "only 'simstudy reproduce' uses it"
