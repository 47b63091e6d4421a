import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from scipy import signal, stats

import simstudy
from simstudy import InputError, SimstudyWarning
from simstudy.data import Table, read_table
from simstudy.distributions import Censored, Normal
from simstudy.scores import crps, twcrps
from simstudy.weights import above

pytestmark = pytest.mark.usefixtures("no_figures")


def first_row(cases, observed, forecast, score="crps", **options):
    result = simstudy.evaluate(cases, observed, {"f": forecast}, {"S": score}, **options)
    return result.table.iloc[0]


@pytest.mark.parametrize("kind", ["float32", "Float32", "float[pyarrow]"])
def test_single_precision_reads_as_it_is_written(tmp_path, kind):
    rng = np.random.default_rng(1)
    values = np.float32([0.1, 0.7, 1e-7, 123456.7, *np.exp(rng.normal(0, 6, 2000))])
    pd.DataFrame({"y": pd.array(values, kind)}).to_parquet(tmp_path / "y.parquet")
    found = read_table(tmp_path / "y.parquet").numbers("y")
    assert found.tolist() == [float(str(value)) for value in values]


@pytest.mark.parametrize(
    "cells", [["TRUE", "false", "NA"], [True, False, None], pd.array([True, False, None])]
)
def test_truth_values_are_one_and_zero(cells):
    found = Table.from_frame(pd.DataFrame({"y": cells})).numbers("y")
    np.testing.assert_array_equal(found, [1, 0, np.nan])
    with pytest.raises(InputError, match="not a number"):
        Table.from_frame(pd.DataFrame({"y": ["2.5", "TRUE"]})).numbers("y")


@pytest.mark.parametrize("score", ["brier(0.5)", "crps"])
def test_probabilities_are_pointed_to_their_score(score):
    cases = pd.DataFrame({"rain": [True, False], "p": [0.8, 0.4]})
    with pytest.warns(SimstudyWarning, match="squared_error"):
        first_row(cases, "rain", "p", score)
    assert first_row(cases, "rain", "p", "squared_error")["value"] == pytest.approx(0.1)


def test_no_spread_is_a_point_forecast():
    cases = pd.DataFrame({"y": [0.5, 2, 3], "mean": [0, 2.0, 1], "sd": [0, 1.0, 0]})
    with pytest.warns(SimstudyWarning, match="point forecast"):
        plain = first_row(cases, "y", "Normal(mean, sd)")["value"]
        clipped = first_row(cases, "y", "Censored(Normal(mean, sd), 0)", "twcrps(above(1.5))")
        default = simstudy.evaluate(cases, "y", {"f": "Normal(mean, sd)"}).table
    assert plain == pytest.approx((0.5 + crps(Normal(2, 1), 2) + 2) / 3)
    wet = twcrps(Censored(Normal(2, 1), 0), 2, above(1.5))
    assert clipped["value"] == pytest.approx((wet + 1.5) / 3)
    assert "LogS" not in set(default["score"])
    for forecast, score in [("Normal(mean, sd)", "logs"), ("Logistic(mean, sd)", "csl(above(1))")]:
        with pytest.raises(InputError, match="first in row"):
            first_row(cases, "y", forecast, score)


def test_the_outcome_may_be_an_expression_and_a_column_goes_first():
    cases = pd.DataFrame({"obs": [1, np.e], "a": [0, 0.0], "obs - a": [5, 5.0]})
    assert first_row(cases, "log(obs)", "a")["value"] == 0.5
    assert first_row(cases, "obs - a", "a")["value"] == 5


def test_the_sheet_with_the_columns_is_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet("Read me").write_column(0, 0, ["About", "obs", "is the outcome"])
        sheet = book.add_worksheet("Data")
        for number, row in enumerate([["obs", "wind speed"], [1, 3], [2, 4]]):
            sheet.write_row(number, 0, row)
    assert first_row(tmp_path / "book.xlsx", "obs", "wind speed")["value"] == 2


def test_messages_about_columns(tmp_path):
    cases = pd.DataFrame({"y": [1, 2.0], "Naive-lo-90": [1, 2], "s": ["AACHEN", "Aachen"], "e": ""})
    with pytest.raises(InputError, match=r'column\("Naive-lo-90"\)'):
        first_row(cases, "y", "Normal(Naive-lo-90, 1)")
    for by, told in [("s", "differ only in case"), ("e", "is empty")]:
        with pytest.warns(SimstudyWarning, match=told):
            first_row(cases, "y", "Naive-lo-90", by=by)
    (tmp_path / "bad.csv").write_bytes("site,y\nKöln,1\nMünchen,2\nZürich,3\n".encode() + b"\xff,4")
    with pytest.raises(InputError, match="line 5"):
        read_table(tmp_path / "bad.csv")
    (tmp_path / "days.csv").write_text("day,y\n45323,1\n45324,2\n")
    data = {"file": "days.csv", "time": "day", "evaluate": 'during("2024-02-01", "2024-03-01")'}
    with pytest.raises(InputError, match="spreadsheet's day numbers"):
        simstudy.run({"data": data, "outcome": "y", "forecasters": {"f": 0}}, data=tmp_path)


def test_a_tables_standard_errors_allow_for_dependence():
    noise = np.random.default_rng(3).normal(size=20_000)
    cases = pd.DataFrame({"noise": noise, "series": signal.lfilter([1], [1, -0.9], noise)})
    assert first_row(cases, "noise", "1000")["mcse"] == pytest.approx(stats.sem(noise))
    assert first_row(cases, "series", "1000")["mcse"] == pytest.approx(10 / 20_000**0.5, rel=0.2)
    # Each value stands ten times, so there are a tenth as many cases as there seem to be.
    once, repeated = (
        simstudy.evaluate(pd.DataFrame({"y": y}), "y", {"f": "Normal(0, 1)"}, {"S": "crps"}).table
        for y in (noise[:2000], np.repeat(noise[:2000], 10))
    )
    assert np.median(repeated["mcse"] / once["mcse"]) == pytest.approx(1, rel=0.1)
