"""Tells of the added scores and forecasters that a shipped figure does not hold, with the mend."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from simstudy.experiment.grid import Experiment
from simstudy.experiment.rows import file_name
from simstudy.experiment.statistic import Shown
from simstudy.output.figures.additions import Additions, Placing
from simstudy.output.naming import Naming


def notes(
    experiment: Experiment, table: pd.DataFrame, samples: pd.DataFrame, shown: Shown
) -> Iterator[str]:
    """One for each addition and cause, which names all the figures that it holds for."""
    config = experiment.config
    figures = defaultdict(list)
    for placing in Additions(config.figures, table, samples, shown, Naming(config.names)).placings:
        if placing.drawn_in != placing.figure:
            cause = _cause(placing, experiment, table)
            figures[placing.role, placing.label, cause].append(placing)
    for (role, label, cause), placings in figures.items():
        names = ", ".join(placing.figure for placing in placings)
        copies = ", ".join(file_name(each.drawn_in) for each in placings if each.drawn_in)
        noun = "figure" if len(placings) == 1 else "figures"
        yield f"The {role} '{label}' is not in the {noun} {names}: {cause}" + (
            f" See {copies}." if copies else ""
        )


def _cause(placing: Placing, experiment: Experiment, table: pd.DataFrame) -> str:
    role = placing.role
    if placing.drawn_in:
        return f"a figure that is about one {role} is drawn again for it."
    declared = experiment.scores if role == "score" else experiment.forecasters
    if placing.others[role].isin(declared).any():
        cause = "the analysis behind it gives no such values, or lists only others."
    else:
        cause = f"what is drawn there is not given for each {role}."
    if (table[role] == placing.label).any():
        dropped = "'~figures' '~reproduces'" if experiment.config.reproduces else "'~figures'"
        return f"{cause} See 'simstudy table', or add {dropped} for the default figures."
    return f"{cause} For its mean scores, add analysis.kind=mean_scores."
