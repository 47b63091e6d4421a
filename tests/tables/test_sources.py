import sys

import pytest

from simstudy.errors import InputError
from simstudy.study import loading


def build(folder=None, **data):
    content = {"data": data, "outcome": data.pop("outcome"), "forecasters": {"f": "Normal(0, 1)"}}
    return loading.build(loading.compose(content, data=folder))[0]


def test_the_sp500_study_has_the_papers_returns():
    experiment = loading.build(loading.compose("holzmann2017/sp500"))[0]
    assert len(experiment.whole.columns.table) - 1 == 2013
    assert [design.n for design in experiment.designs] == [1513]
    assert list(experiment.inputs) == ["arch.data.sp500"]


def test_the_deutsche_bank_study_has_the_papers_returns(real_data):
    experiment = loading.build(loading.compose("holzmann2017/deutsche_bank", data=real_data))[0]
    assert [design.n for design in experiment.designs] == [1533]


def test_the_quarterly_series_are_dated():
    years = build(
        dataset="us_quarterly", time="quarter", outcome="unemp"
    ).whole.columns.decimal_year()
    assert years.tolist() == [1959 + number / 4 for number in range(203)]


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "arch.data.sp500", None)
    with pytest.raises(InputError, match=r"package arch: .*extra 'economics'"):
        build(dataset="sp500", outcome="close")


@pytest.mark.parametrize(
    ("covers", "message"),
    [
        (["2020-01-01", "2020-01-04"], "prices.csv runs from 2020-01-01 to 2020-01-03"),
        (["2019-12-31", "2020-01-03"], "prices.csv runs from"),
        ([1, 2], "write the two times as the column 'day' does"),
    ],
)
def test_a_file_must_cover_the_period(tmp_path, covers, message):
    (tmp_path / "prices.csv").write_text("day,y\n2020-01-03,1\n2020-01-01,2\n")
    data = {"file": "prices.csv", "time": "day", "outcome": "y"}
    assert build(tmp_path, covers=["2020-01-01", "2020-01-03"], **data).designs[0].n == 2
    with pytest.raises(InputError, match=message):
        build(tmp_path, covers=covers, **data)


def test_two_sources_are_refused():
    with pytest.raises(InputError, match="not both"):
        build(dataset="sp500", simulate={"times": 3, "by_case": {"y": 1}}, outcome="y")
