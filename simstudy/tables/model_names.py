"""Whose forecast each row is: by a column, or by its file or folder."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from simstudy.config.schema import DataSpec
from simstudy.data import Table
from simstudy.data.cells import ROW_NAMES, categorical
from simstudy.tables import dates, headings, keys
from simstudy.tables.reading import Roles
from simstudy.tables.sources import FileAndFolder, Opened

_DATE_FIRST = re.compile(r"^\d{4}-\d\d-\d\d-")


def with_models(roles: Roles, opened: Opened) -> tuple[Roles, Table]:
    """Find the column of models, or add one from the names of the files or folders.

    Its labels are all the models, including those whose files could not be read.
    """
    table = opened.table
    name = roles.model or headings.first_in(table, headings.MODELS)
    if name and name not in ("file", "folder"):
        name = table.resolve(name)
    if name and name in table and name not in opened.lacking:
        return replace(roles, model=name), table
    kind = _file_or_folder(roles, opened)

    def model_of(origin: FileAndFolder) -> str:
        return origin.folder if kind == "folder" else _DATE_FIRST.sub("", origin.stem)

    codes, files = table.files()
    only = next(iter(opened.origins.values()))
    labels = [model_of(opened.origins.get(file, only)) for file in files]
    if name and name in table:  # Some files name their model, and some do not.
        named, named_models = table.coded(name)
        codes = np.where(named_models[named] == "", codes, named + len(labels))
        used = set(np.unique(codes).tolist())
        labels = [
            label if place in used else "" for place, label in enumerate([*labels, *named_models])
        ]
    else:
        labels += map(model_of, opened.unread_origins)
    table = table.with_columns({name or kind: categorical(codes, labels)})
    return replace(roles, model=name or kind, models_from=kind), table


def with_aliases(roles: Roles, table: Table, data: DataSpec) -> tuple[Roles, Table]:
    """Let a condition call the models `model` or `model_id`, whatever their column is called."""
    words = re.findall(r"\w+", f"{data.keep} {data.evaluate}")
    aliases = tuple(name for name in headings.MODELS if name in words and name not in table)
    if aliases:
        table = table.with_columns(
            dict.fromkeys(aliases, categorical(*table.coded(str(roles.model))))
        )
    return replace(roles, model_aliases=aliases), table


def _file_or_folder(roles: Roles, opened: Opened) -> Literal["file", "folder"]:
    """Decide whether each file is a model, or each folder."""
    stems = [origin.stem for origin in opened.origins.values()]
    if roles.forecasters and roles.forecasters.keys() <= set(stems):
        return "file"
    if roles.model in ("file", "folder"):
        return "file" if roles.model == "file" else "folder"
    if len({origin.folder for origin in opened.origins.values()}) > 1:
        return "folder"
    # A hub's files are named DATE-MODEL, or else lie in their model's folder.
    teams = [_DATE_FIRST.sub("", stem) for stem in stems]
    is_one_hub_model = roles.output_type and len(set(teams)) == 1
    return "folder" if is_one_hub_model else "file"


def files_repeat_cases(table: Table, outcomes: Collection[str], others: Collection[str]) -> bool:
    """Whether most rows have their labels and their outcome in another file too.

    `others` are the columns that hold no labels of a case.
    """
    files, names = table.files()
    if len(names) < 2:
        return False
    labels = (name for name in table.names if name not in others and name != ROW_NAMES)
    columns = [name for name in labels if keys.holds_labels(table, name)]
    codes = [keys.ids_of(dates.spelt_alike(table, columns), columns)]
    if not columns:  # Then the same case can only be in the same place.
        codes = [np.asarray(pd.Series(files).groupby(files).cumcount(), np.intp)]
    codes += [np.unique(table.numbers(name), return_inverse=True)[1] for name in outcomes]
    cases = keys.group_ids(len(table), codes)
    is_shared = keys.distinct_within(cases, files)[cases] > 1
    return bool(is_shared.mean() > (0.5 if columns else 0.99))
