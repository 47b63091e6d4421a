"""A simulated table of cases: some sites, each observed at the same times."""

from typing import Any

import numpy as np
import pandas as pd

from simstudy.config.schema import NetworkSpec
from simstudy.data import Table
from simstudy.errors import InputError
from simstudy.experiment.grid import parse_section
from simstudy.language.names import Names, check_name
from simstudy.language.scope import Scope, Supply
from simstudy.language.vocabulary import built_in
from simstudy.numerics.streams import stream
from simstudy.processes.drawing import draw

MAX_CASES = 10_000_000


def simulate(network: NetworkSpec, seed: int) -> Table:
    """The columns are `time`, `site`, and one for each variable, or for each of its draws."""
    times, sites = network.times, network.sites
    if times * sites > MAX_CASES:
        raise InputError(f"data.simulate: over the limit of {MAX_CASES:,} cases. Use fewer.")
    shapes = {"by_time": (times, 1), "by_site": (1, sites), "by_case": (times, sites)}
    time, site = np.meshgrid(np.arange(times) + 1.0, np.arange(sites) + 1.0, indexing="ij")
    drawn: dict[str, Any] = {"time": time, "site": site}
    for level, shape in shapes.items():
        # A variable of a site or a time sees the one value that it has there.
        def at_level(name: str, _: Scope, shape: tuple[int, int] = shape) -> Any:
            values = drawn[name][: shape[0], : shape[1]]
            if not (drawn[name] == values).all():
                raise InputError(f"'{name}' varies within it. Move this variable to by_case")
            return values

        section = parse_section(getattr(network, level), f"data.simulate.{level}")
        for name, definition in section.items():
            check_name(name, definition.key)
            if name in drawn:
                raise InputError(f"{definition.key}: '{name}' is defined twice. Keep one.")
            scope = Scope(Names({}, {}, drawn, built_in()), {}, Supply(at_level))
            try:
                values = draw(scope.compute(definition), shape, stream(seed, {}, name, 0)).content
            except InputError as error:
                raise scope.failure(definition, error) from error
            drawn[name] = np.broadcast_to(values, (times, sites, *values.shape[2:]))
    columns: dict[str, Any] = {}
    for name, values in drawn.items():
        dtype = int if name in ("time", "site") else float
        flat = values.reshape(times * sites, -1).T.astype(dtype)
        labels = [name]
        if values.ndim > 2:
            labels = [f"{name}_{number + 1}" for number in range(len(flat))]
        for label, column in zip(labels, flat, strict=True):
            if label in columns:
                raise InputError(f"data.simulate: '{label}' is defined twice. Rename one.")
            columns[label] = column
    return Table.from_frame(pd.DataFrame(columns))
