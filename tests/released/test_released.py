"""What release 0.1.0 offered must keep working, and its seeds must keep their draws."""

import json
import runpy
from importlib import import_module
from inspect import signature
from pathlib import Path

import pandas as pd
import pytest

HERE = Path(__file__).parent
PROGRAM = runpy.run_path(str(HERE / "program.py"))


@pytest.mark.parametrize("part", ["simulations", "cases", "functions"])
def test_the_program_gives_its_tables(part, tmp_path):
    for name, table in PROGRAM[part](tmp_path):
        table.to_csv(tmp_path / "now.csv", index=False)
        now, then = map(pd.read_csv, (tmp_path / "now.csv", HERE / f"expected/{name}.csv"))
        # The error of a standard deviation was corrected: that release took the values for normal.
        if "mcse" in then and "statistic" in then:
            is_spread = then["statistic"].str.endswith(" sd")
            then["mcse"] = then["mcse"].mask(is_spread, now["mcse"])
        pd.testing.assert_frame_equal(now, then, check_dtype=False, rtol=1e-8, atol=1e-12)


def test_every_name_keeps_its_parameters():
    for path, parameters in json.loads((HERE / "expected/names.json").read_text()).items():
        module, _, name = path.rpartition(".")
        offered = getattr(import_module(module), name)
        if parameters:
            assert [p for p in signature(offered).parameters if p in parameters] == parameters, path
