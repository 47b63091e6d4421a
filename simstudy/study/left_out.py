"""Tells of the added scores and forecasters that a shipped figure does not hold, with the mend."""

import re
from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from simstudy.analyses.base import Analysis
from simstudy.engine.plan import Plan
from simstudy.experiment.grid import Experiment
from simstudy.experiment.rows import file_name
from simstudy.experiment.statistic import Shown
from simstudy.output.figures.additions import Additions, Placing
from simstudy.output.naming import Naming
from simstudy.runtime.shell import quoted

_OPTIONS = {"score": ("scores",), "forecaster": ("forecasters", "pairs", "favouring")}


def notes(plan: Plan, table: pd.DataFrame, samples: pd.DataFrame, shown: Shown) -> Iterator[str]:
    """One for each addition and cause, which names all the figures that it holds for."""
    config = plan.experiment.config
    figures = defaultdict(list)
    mended: dict[str, set[str]] = defaultdict(set)
    for placing in Additions(config.figures, table, samples, shown, Naming(config.names)).placings:
        if placing.drawn_in != placing.figure:
            cause = _cause(placing, plan, table, mended[placing.label])
            figures[placing.role, placing.label, cause].append(placing)
    for (role, label, cause), placings in figures.items():
        names = ", ".join(placing.figure for placing in placings)
        copies = ", ".join(file_name(each.drawn_in) for each in placings if each.drawn_in)
        noun = "figure" if len(placings) == 1 else "figures"
        yield f"The {role} '{label}' is not in the {noun} {names}: {cause}" + (
            f" See {copies}." if copies else ""
        )


def _cause(placing: Placing, plan: Plan, table: pd.DataFrame, mended: set[str]) -> str:
    """`mended` collects the keys of the analyses that the user is told to add it to."""
    role, experiment = placing.role, plan.experiment
    if placing.drawn_in:
        return f"a figure that is about one {role} is drawn again for it."
    declared = experiment.scores if role == "score" else experiment.forecasters
    if placing.others[role].isin(declared).any():
        analyses = plan.analyses()
        # A score goes into one analysis of a kind, as two would give the same rows.
        for key in sorted(analyses, key=lambda key: key not in mended):
            analysis, rows = analyses[key][0], placing.others
            if analysis.scores is not None and not (role == "score" and key in mended):
                rows = rows[rows["score"].isin(analysis.scores)]
            overrides = list(_overrides(key, analysis, placing))
            if overrides and _gives(analysis, rows, experiment):
                mended.add(key)
                return f"the analysis leaves it out. Add {' '.join(map(quoted, overrides))}."
        cause = "it has no values there."
    else:
        cause = f"what is drawn there is not given for each {role}."
    if (table[role] == placing.label).any():
        dropped = "'~figures' '~reproduces'" if experiment.config.reproduces else "'~figures'"
        return f"{cause} See 'simstudy table', or add {dropped} for the default figures."
    return f"{cause} For its mean scores, add analysis.kind=mean_scores."


def _gives(analysis: Analysis, rows: pd.DataFrame, experiment: Experiment) -> bool:
    """Whether some of the rows may be the analysis's."""
    is_its = rows["statistic"].isin(analysis.statistics())
    is_its &= rows["forecaster"].isin(analysis.used_forecasters(experiment))
    return bool(is_its.any())


def _overrides(key: str, analysis: Analysis, placing: Placing) -> Iterator[str]:
    for option in _OPTIONS[placing.role]:
        if not (listed := getattr(analysis, option, None)):
            continue
        is_of_pairs = option == "pairs"
        names = [name for pair in listed for name in pair] if is_of_pairs else listed
        if placing.label not in names:
            new = [names[0], placing.label] if is_of_pairs else placing.label
            yield f"{key}.{option}={_as_override([*listed, new])}"


def _as_override(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_as_override, value))}]"
    return str(value) if re.fullmatch(r"[A-Za-z][\w .+*-]*", str(value)) else f"'{value}'"
