"""Printed tables: their digits, their captions, and how they break."""

import math
import re
import shutil
import subprocess

import numpy as np
import pytest

import simstudy
from simstudy.output.results.digits import TableValue, in_one_column
from simstudy.output.results.latex import as_latex
from simstudy.output.results.pivot import Pivot

NONE = math.nan


@pytest.mark.parametrize(
    ("column", "texts"),
    [
        (
            [(0.5, 0.011), (0.02, 0.0031), (0, 0)],
            ["0.500 ± 0.011", "0.020 ± 0.003", "0.000 ± 0.000"],
        ),
        ([(0.5, 0.011), (1e-4, 3e-5)], ["0.50000 ± 0.01100", "0.00010 ± 0.00003"]),
        ([(0.5, 0.011), (1e-7, 3e-8)], ["5.000e-01 ± 1.1e-02", "1.000e-07 ± 3.0e-08"]),
        ([(181.4, 6.2), (3163, 109)], ["181 ± 6", "3163 ± 109"]),
        ([(-2.4321, NONE), (0.0512, NONE), (3, NONE)], ["-2.432", "0.051", "3.000"]),
        ([(12, 0), (3, 0)], ["12", "3"]),
        ([(-1e-5, 0.02), (math.inf, NONE), (NONE, NONE)], ["0.000 ± 0.020", "inf", "undefined"]),
        ([(0.5, NONE, True), (1e-30, NONE, True)], ["0.5000", "< 0.0001"]),
    ],
)
def test_a_column_has_one_number_of_decimals(column, texts):
    assert in_one_column([TableValue(*each) for each in column]) == texts


def test_no_value_loses_more_than_its_error():
    rng = np.random.default_rng(1)
    for _ in range(300):
        scale = 10.0 ** rng.integers(-9, 10)
        values = scale * rng.normal(size=4) * 10.0 ** rng.integers(-3, 1, 4)
        errors = np.abs(values) * 10.0 ** rng.uniform(-6, 0, 4)
        texts = in_one_column(list(map(TableValue, values, errors)))
        shown = np.array([text.split(" ± ") for text in texts], dtype=float)
        assert (np.abs(shown[:, 0] - values) <= 0.6 * errors).all(), texts
        assert np.allclose(shown[:, 1], errors, rtol=0.6, atol=0), texts
        assert len({len(re.match(r"-?\d+(\.\d*|)", text)[1]) for text in texts}) == 1


@pytest.fixture(scope="module")
def long_sweep():
    study = {
        "notes": ["A note."],
        "replications": 5,
        "n": 20,
        "sweep": {"r": "linspace(-2, 0, 45)"},
        "outcome": "Normal(0, 1)",
        "forecasters": {"good": "Normal(0, 1)", "wide": "Normal(0, 2)"},
        "scores": {"twCRPS": "twcrps(above(r))", "CSL": "csl(above(r))"},
    }
    return simstudy.run(study, workers=1)


def test_a_long_table_breaks_under_one_short_caption(long_sweep):
    parts = long_sweep.tabulate("latex").split("\n\n")
    assert [re.search(r"\\caption.*", part)[0] for part in parts] == [
        r"\caption{Mean scores}",
        *[r"\caption[]{Mean scores (continued)}"] * 3,
    ]
    bodies = [re.search(r"midrule\n(.*)\\bottomrule", part, re.S)[1].splitlines() for part in parts]
    assert sum(map(len, bodies)) == 90 and max(map(len, bodies)) <= 28
    assert [body[0].split()[0] for body in bodies] == ["good", "good", "wide", "wide"]
    assert all("Lower is better" in part and "n = 20. A note." in part for part in parts)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_tables_fit_their_pages(long_sweep, tmp_path):
    names = [
        f"Forecaster {k} with a rather long name, as Wolfgang would write it" for k in range(9)
    ]
    cells = ["-1.234e-05 ± 1.2e-06"] * len(names)
    wide = as_latex(Pivot("Wide", ["", *names], [[name, *cells] for name in names], 1), ["A note."])
    start = r"\documentclass[12pt]{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(start + long_sweep.tabulate("latex") + wide + r"\end{document}")
    command = ["pdflatex", "-halt-on-error", "t.tex"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout
    assert "Overfull" not in ended.stdout and "too large" not in ended.stdout, ended.stdout


def test_latex_budgets_each_row_by_its_own_height_and_never_piles_up_tables():
    tall = Pivot("Tall", ["", "a"], [["word " * 20, "1"], *[["b", "1"]] * 20], 1)
    assert as_latex(tall).count(r"\begin{table}") == 1
    wide = as_latex(Pivot("Wide", ["", *["a"] * 400], [["b", *["1.000 ± 0.001"] * 400]], 1))
    waiting = [page.count(r"\begin{table}") for page in wide.split(r"\clearpage")]
    assert sum(waiting) > 60 and max(waiting) <= 4
