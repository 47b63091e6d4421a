"""What commit 7c467b6 offered must keep working, and its seeds must keep their draws."""

import json
import runpy
from importlib import import_module
from inspect import signature
from pathlib import Path

import pandas as pd
import pytest

import simstudy

HERE = Path(__file__).parent
PARTS = runpy.run_path(str(HERE / "program.py"))["PARTS"]
OFFERED = json.loads((HERE / "expected/offered.json").read_text())


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_the_program_gives_its_tables(part, tmp_path):
    for name, table in part(tmp_path):
        table.to_csv(tmp_path / "now.csv", index=False)
        now, then = map(pd.read_csv, (tmp_path / "now.csv", HERE / f"expected/{name}.csv"))
        pd.testing.assert_frame_equal(now, then, check_dtype=False, rtol=1e-8, atol=1e-12)


def test_every_name_keeps_its_parameters():
    for path, parameters in OFFERED["names"].items():
        module, _, name = path.rpartition(".")
        offered = getattr(import_module(module), name)
        if parameters:
            assert [p for p in signature(offered).parameters if p in parameters] == parameters, path


@pytest.mark.parametrize("command", OFFERED["flags"])
def test_every_command_keeps_its_flags(command, cli, capsys):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    assert set(OFFERED["flags"][command]) <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize("section", OFFERED["keys"])
def test_every_key_is_still_known(section):
    """A section is a path such as 'data.simulate', or an analysis such as 'analysis=cases'."""
    path, _, kind = section.partition("=")

    def refusal(keys):
        content = {key: {"no": [None]} for key in keys} | ({"kind": kind} if kind else {})
        for part in filter(None, reversed(path.split("."))):
            content = [content] if part == "0" else {part: content}
        study = {"n": 5, "replications": 2, "outcome": "Normal(0, 1)", "forecasters": {"a": 0}}
        with pytest.raises(simstudy.InputError) as raised:
            simstudy.run(study | content, workers=1)
        return [
            line.partition(":")[0]
            for line in str(raised.value).splitlines()
            if "unknown key" in line
        ]

    unknown = refusal([*OFFERED["keys"][section], "no_such_key"])
    assert f"{path}.no_such_key".lstrip(".") in unknown
    assert {name.rpartition(".")[2] for name in unknown} <= {"no_such_key", "no"}
