"""The series that ship with other packages."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

import pandas as pd

from simstudy.data import Table
from simstudy.errors import InputError


def load(name: str) -> tuple[Table, dict[str, str]]:
    """Return the table, and its checksum by the name of the module that it comes from."""
    module, frame_of = _DATASETS[name]
    try:
        frame = frame_of(import_module(module))
    except ImportError as error:
        raise InputError(
            f"data.dataset: {name} ships with the package {module.partition('.')[0]}: "
            "install simstudy with its extra 'economics'."
        ) from error
    table = Table.from_frame(frame)
    return table, {module: table.checksum}


def is_installed(name: str) -> bool:
    module, _ = _DATASETS[name]
    package = module.partition(".")[0]
    return find_spec(package) is not None


def _sp500(module: ModuleType) -> pd.DataFrame:
    prices: pd.DataFrame = module.load().reset_index()
    return prices.rename(columns=lambda name: name.lower().replace(" ", "_"))


def _us_quarterly(module: ModuleType) -> pd.DataFrame:
    frame: pd.DataFrame = module.load_pandas().data
    years = frame.pop("year")
    quarters = frame["quarter"]
    return frame.assign(quarter=[f"{y:.0f}Q{q:.0f}" for y, q in zip(years, quarters, strict=True)])


_DATASETS = {
    "sp500": ("arch.data.sp500", _sp500),
    "us_quarterly": ("statsmodels.datasets.macrodata", _us_quarterly),
}
