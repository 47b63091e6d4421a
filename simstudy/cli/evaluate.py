"""`simstudy evaluate`"""

import re
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

from simstudy.cli.console import ProgressBar
from simstudy.cli.run import trial_place
from simstudy.cli.summary import print_result
from simstudy.config.overrides import Override
from simstudy.engine.pool import Pool
from simstudy.errors import InputError
from simstudy.evaluation import composed_evaluation
from simstudy.output.results.result import Place
from simstudy.study.study import Study, read_plugins

_DATA_FLAGS = (
    *("by", "time", "keep", "baseline", "model", "value", "member", "level", "parameter"),
    *("missing", "sheet", "decimal", "separator", "encoding", "header_row", "horizon_unit"),
)
_NAMED = re.compile(r"(?P<name>[^=]+)=(?P<expression>[^=].*)", re.DOTALL)


def main(arguments: Namespace) -> int:
    pool = Pool(arguments.workers, arguments.scheduler)
    if arguments.horizon is not None and arguments.horizon < 1:
        raise InputError(f"--horizon must be 1 or more, not {arguments.horizon}.")
    axes = {
        axis: Override.parse(f"sweep={text}").values
        for axis, text in _named("--sweep", arguments.sweep, needs_names=True).items()
    }
    data = {flag: getattr(arguments, flag) for flag in _DATA_FLAGS}
    conditions = arguments.keep
    if len(conditions) > 1:
        conditions = [f"({condition})" for condition in conditions]
    data["keep"] = " and ".join(conditions) or None
    for flag in ("case", "join"):
        data[flag] = [name for names in getattr(arguments, flag) for name in names.split(",")]
    forecasts = arguments.forecast
    if len(forecasts) == 1 and "(" in forecasts[0].partition("=")[0]:
        data["forecast"] = forecasts[0]
        forecasts = []
    composed = composed_evaluation(
        arguments.files,
        arguments.observed,
        _named("--forecast", forecasts),
        _named("--score", arguments.score),
        {axis: values[0] if len(values) == 1 else list(values) for axis, values in axes.items()},
        data,
        {"horizon": arguments.horizon, "variance": arguments.variance, "lags": arguments.lags},
        arguments.truth,
    )
    study = Study(replace(composed, decomposes=arguments.decompose), read_plugins(arguments.plugin))
    place = Place.in_one_folder(arguments.out) if arguments.out else trial_place(study)
    with pool, ProgressBar(composed.name) as progress:
        result = study.run(pool, place, progress)
    print_result(result, place)
    return 0


def _named(flag: str, entries: Sequence[str], *, needs_names: bool = False) -> dict[str, str]:
    """Split each NAME=EXPRESSION that a flag was given.

    Unless the flag `needs_names`, a single word names itself: `--score crps` is `crps=crps`.
    """
    named: dict[str, str] = {}
    for entry in entries:
        names_itself = entry.isidentifier() and not needs_names
        parts = _NAMED.fullmatch(f"{entry}={entry}" if names_itself else entry)
        if parts is None or parts["name"].count("(") > parts["name"].count(")"):
            raise InputError(f"{flag} {entry}: write NAME=EXPRESSION, as in 'mine={entry}'.")
        if (name := parts["name"].strip()) in named:
            raise InputError(f"{flag}: the name '{name}' is given twice. Rename one.")
        named[name] = parts["expression"]
    return named
