import hashlib

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import simstudy
from simstudy.errors import InputError
from simstudy.models import AR
from simstudy.models.base import Window
from simstudy.numerics.streams import stream

QUARTERS = pd.period_range("1990Q1", "1999Q4", freq="Q")
VINTAGES = pd.period_range("1996Q1", "2000Q1", freq="Q")
TARGETS = pd.period_range("1997Q1", "1999Q2", freq="Q")
FILES = ("PQvQd.xlsx", "rates.csv")
VAR = 'expanding(VAR(1, predictors=["rate"], draws=20), horizon=h, rate=rate)'


@pytest.fixture
def levels():
    """Each vintage revises every value, and has a base year of its own."""
    rng = np.random.default_rng(1)
    logs = rng.normal(0.01, 0.01, (40, 1)).cumsum(0) + rng.normal(0, 0.003, (40, 17))
    frame = pd.DataFrame(np.exp(logs) * np.linspace(50, 200, 17), QUARTERS, VINTAGES)
    return frame.where(np.less.outer(QUARTERS.asi8, VINTAGES.asi8))


@pytest.fixture
def rates():
    months = pd.period_range("1990-01", "1999-12", freq="M")
    return pd.Series(np.random.default_rng(2).normal(5, 1, 120), months, name="bill")


@pytest.fixture
def write(tmp_path, levels, rates):
    def write(levels=levels, rates=rates):
        with xlsxwriter.Workbook(tmp_path / FILES[0]) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["DATE", *(v.strftime("P%yQ%q") for v in levels.columns)])
            for number, (quarter, row) in enumerate(levels.iterrows(), 1):
                cells = ["#N/A" if np.isnan(value) else value for value in row]
                sheet.write_row(number, 0, [quarter.strftime("%Y:Q%q"), *cells])
        rates.to_csv(tmp_path / FILES[1], index_label="month")

    write()
    return write


@pytest.fixture
def run(tmp_path, write):
    def run(forecaster=VAR, h=1, earlier=None, **options):
        monthly = {"rate": {"file": FILES[1], "column": "bill", "time": "month"}}
        monthly["rate"]["earlier"] = earlier
        content = {
            "parameters": {"h": h},
            "data": {
                "real_time": {"vintages": {"level": FILES[0]}, "monthly": monthly, **options},
                "time": "quarter",
                "covers": ["1997Q1", "1999Q2"],
                "columns": {"growth": '100 * log(level / previous(column("level")))'},
                "evaluate": "1997 <= decimal_year() < 1999.5",
            },
            "outcome": "growth",
            "forecasters": {"model": forecaster},
            "analysis": {"kind": "cases", "values": {"y": "outcome", "mean": "mean(forecast)"}},
        }
        return simstudy.run(content, workers=1, data=tmp_path)

    return run


def series(result, name):
    return pd.Series(result.samples.query("statistic == @name")["value"].to_numpy(), TARGETS)


@pytest.mark.parametrize("h", [1, 4])
def test_against_a_naive_loop(run, levels, h):
    result, growth = run("expanding(AR(1, draws=20), horizon=h)", h), 100 * np.log(levels).diff()
    for target in TARGETS:
        origin = target - (h - 1)
        known = growth.loc[: origin - 1, origin].to_numpy()
        rng = stream(1, {"group": 0, "time": len(known)}, "fit:AR", 0)
        fit = AR(1, draws=20).fit(Window(known, {}, {}, h), rng)
        expected = fit.parameters["mean"][0, h - 1].mean()
        assert series(result, "mean")[target] == pytest.approx(expected, rel=1e-8)
        assert series(result, "y")[target] == pytest.approx(growth.loc[target, target + 2])


@pytest.mark.parametrize("h", [1, 4])
def test_a_forecast_sees_its_own_vintage_only(run, write, levels, rates, h):
    before, origin = series(run(h=h), "mean"), pd.Period("1998Q1")
    noise = np.random.default_rng(3).uniform(1, 1.01, levels.shape)
    write(levels * np.where(origin == VINTAGES, 1, noise), rates + (rates.index >= "1998-01"))
    unchanged = before == series(run(h=h), "mean")
    assert unchanged[unchanged].index.tolist() == [origin + (h - 1)]


def test_every_file_has_its_checksum(run, tmp_path):
    expected = {name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() for name in FILES}
    assert run().record["inputs"] == expected


@pytest.mark.parametrize("forecaster", ["Normal(previous(growth), 1)", 'column("level")'])
def test_a_formula_cannot_forecast_from_revised_values(run, forecaster):
    with pytest.raises(InputError, match="revised after the forecast is due"):
        run(forecaster)


def test_a_fixed_training_set_has_no_vintage(run):
    with pytest.raises(InputError, match="no vintage"):
        run("trained(Climatology(), on=decimal_year() < 1997)")


@pytest.mark.parametrize("name", FILES)
def test_a_missing_or_truncated_file_is_named(run, tmp_path, name):
    path = tmp_path / name
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=name):
        run()
    path.rename(tmp_path / "renamed")
    with pytest.raises(InputError, match=f"there is no file .*{name}"):
        run()


@pytest.mark.parametrize(
    "part", [np.s_[:-3, :], np.s_[:, :-2], np.s_[:, 5:]], ids=["rows", "late", "early"]
)
def test_a_workbook_that_lacks_rows_or_vintages_is_named(run, write, levels, part):
    write(levels.iloc[part])
    with pytest.raises(InputError, match=FILES[0]):
        run()


def test_the_published_data_give_the_printed_crps_of_the_ar_model(real_data):
    """Lerch et al. (2017), Table 5, to 5%."""
    from simstudy.config import loading

    content = loading.compose("lerch2017/macro").content
    content |= {"also": [], "figures": {}, "reproduces": {}, "scores": {"CRPS": "crps"}}
    content["forecasters"] = {"AR": content["forecasters"]["AR"]}
    table = simstudy.run(content, ["sweep.horizon=[1]"], workers=1, data=real_data).table
    assert table["n"].tolist() == [106, 106]
    assert table["value"].tolist() == pytest.approx([0.330, 0.167], rel=0.05)


def test_a_series_can_be_taken_as_final(run, write, levels):
    final = series(run(final=["level"]), "mean")
    write(levels.where(levels.isna(), levels.iloc[:, -1], axis=0))
    assert final.tolist() == pytest.approx(series(run(), "mean").tolist())


def test_a_late_vintage_can_be_filled_without_rebasing(run, write, levels):
    late, spliced = levels.copy(), levels.copy()
    late.iloc[:8, 6], spliced.iloc[:8, 6] = np.nan, levels.iloc[:8, 5]
    write(late)
    with pytest.warns(UserWarning, match="false jump"):
        filled = series(run(fill_unrebased=True), "mean")
    write(spliced)
    assert filled.tolist() == pytest.approx(series(run(), "mean").tolist())


def test_quarterly_values_go_before_a_monthly_series(run, write, rates, tmp_path):
    whole, early = series(run(), "mean"), rates[:24]
    early.groupby(early.index.asfreq("Q")).mean().to_csv(tmp_path / "q.csv", index_label="q")
    write(rates=rates[24:])
    joined = run(earlier={"file": "q.csv", "column": "bill", "time": "q"})
    assert series(joined, "mean").tolist() == pytest.approx(whole.tolist())
