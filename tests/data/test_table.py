import pickle
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from simstudy.data import Table, read_table
from simstudy.errors import InputError, SimstudyWarning

pytestmark = pytest.mark.filterwarnings("error")


def column(*cells, **options):
    return Table.from_frame(pd.DataFrame({"x": cells}), **options)


def test_names(write):
    table = read_table(write("Obs,ens_2,ENS_10,ens_sd,t,T,d,d,u [m/s]\n1,2,3,4,5,6,7,8,9\n"))
    assert (table.resolve(" obs "), table.resolve("T")) == ("Obs", "T")
    assert table.matching("ens_[0-9]*") == ["ens_2", "ENS_10"]
    assert table.matching("u [m/s]") == ["u [m/s]"]
    for call, name, message in [
        (table.resolve, "obss", "Did you mean 'Obs'"),
        (table.numbers, "d", "ambiguous.*Rename"),
        (table.matching, "t*", "ambiguous"),
        (table.matching, "member*", "No column"),
        (read_table(write("Obs,OBS\n1,2\n")).numbers, "obs", "'Obs' and 'OBS'"),
    ]:
        with pytest.raises(InputError, match=message):
            call(name)


@pytest.mark.parametrize("cell", ["calm", "inf", "1e999", "1_0", "TRUE", "1.2.3", "5%", "-"])
def test_only_what_is_asked_for_is_judged(write, cell):
    table = read_table(write(f"Title\n\nobs,sd\n1,2.5\n\n3,{cell}\n5,6\n"))
    assert table.numbers("obs").tolist() == [1, 3, 5]
    assert table.take([2, 0]).numbers("sd").tolist() == [6, 2.5]
    with pytest.raises(InputError, match=f"Column 'sd', row 6 of cases.csv: '{cell}'"):
        table.take([False, True, True]).take([1, 0]).numbers("sd")


def test_a_row_of_units_is_reported(write):
    with pytest.raises(InputError, match=r"row 2 .*'m/s'"):
        read_table(write("obs,sd\nm/s,kn\n1,2\n3,4\n")).numbers("obs")


@pytest.mark.parametrize("cell", ["0x10", "1d5", "1e", "1f", "1 2", "Infinity", "--1", "."])
def test_a_long_column_is_judged_as_a_short_one(write, cell):
    table = read_table(write("x,y\n" + "1.5, 1.5\nNA,\n" * 1000 + f"{cell},2\n"))
    np.testing.assert_array_equal(table.numbers("y"), [1.5, np.nan] * 1000 + [2])
    with pytest.raises(InputError, match="row 2002"):
        table.numbers("x")


@pytest.mark.parametrize("pyarrow", [True, False])
def test_floats_are_correctly_rounded(write, monkeypatch, pyarrow):
    if not pyarrow:
        monkeypatch.setitem(sys.modules, "pyarrow", None)
    rng = np.random.default_rng(1)
    cells = [f"0.{rng.integers(10**17, 10**18)}e{rng.integers(-300, 15)}" for _ in range(500)]
    exact = [float(Fraction(cell)) for cell in cells]
    for mark in ".,":
        table = read_table(write("x\n" + "\n".join(cells).replace(".", mark)))
        assert table.numbers("x").tolist() == exact


@pytest.mark.parametrize(
    ("rows", "decimal", "expected"),
    [
        ("1,234;1\n5;2", None, "ambiguous.*--decimal"),
        ("1,234;1\n5.5;2", None, "ambiguous.*--decimal"),
        ("1.234;1,5\n5;2", None, "ambiguous.*--decimal"),
        ("1.234;1\n5,5;2", None, "ambiguous.*--decimal"),
        ("1.5;1\n5,5;2", None, "another decimal mark"),
        ("1,5;1\n5;2", ".", "another decimal mark"),
        ("1,234;1\n5;2", ",", [1.234, 5]),
        ("1,234;1\n5;2", ".", [1234, 5]),
        ("1.234;1,5\n5;2", ",", [1234, 5]),
        ("1,234;1,5\n5;2", None, [1.234, 5]),
        ("1,234;1\n0,125;2", None, [1.234, 0.125]),
        ("1.234;1\n5;2", None, "ambiguous.*--decimal"),
        ("1.234;0.5\n5;2", None, [1.234, 5]),
        ("1.234,5;1\n1 000;2", None, [1234.5, 1000]),
        ("1,234.5;1\n1,000,000;2", None, [1234.5, 1e6]),
    ],
)
def test_decimal_marks(write, rows, decimal, expected):
    table = read_table(write("x;y\n" + rows), decimal=decimal)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            table.numbers("x")
    else:
        assert table.numbers("x").tolist() == expected


@pytest.mark.parametrize(
    "code", [-999, -9999, 9999, -99.9, 99, -888, -9.99e8, 9.969e36, 9.969209968386869e36]
)
@pytest.mark.parametrize("dtype", [np.float64, np.float32, str])
def test_a_code_warns_until_it_is_declared_as_the_warning_says(code, dtype):
    frame = pd.DataFrame({"x": np.array([1.5, code, 20]).astype(dtype)})
    with pytest.warns(SimstudyWarning, match="row 1 .*--missing") as caught:
        Table.from_frame(frame).numbers("x")
    advised = str(caught[0].message).partition("--missing=")[2].removesuffix(".")
    for missing in [advised, [code]]:
        values = Table.from_frame(frame, missing=missing).numbers("x")
        np.testing.assert_array_equal(values, [1.5, np.nan, 20])


def test_a_value_among_its_like_is_no_code():
    assert column(985, 999, 1020).numbers("x")[1] == 999


def test_declared_words():
    values = column("calm", "2", "-", missing=["Calm", "-"]).numbers("x")
    np.testing.assert_array_equal(values, [np.nan, 2, np.nan])


def test_labels_stay_as_typed(write):
    table = read_table(write("site,x\n007,1\nNA,2\n,3\n 1.50 ,4\n=A1,5\n"))
    assert table.text("site").tolist() == ["007", "NA", "", "1.50", "=A1"]
    assert column(7.0, np.nan, 2.5).text("x").tolist() == ["7", "", "2.5"]
    assert column(2**60 + 1).text("x")[0] == str(2**60 + 1)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2024-02-01", "2024-02-01T06:30"], ["2024-02-01", "2024-02-01T06:30"]),
        (["2024-02-01T01:00+01:00", "2024-02-01T01:00Z"], ["2024-02-01", "2024-02-01T01"]),
        ([2024020118, 2024020200], ["2024-02-01T18", "2024-02-02"]),
        (["20240201"], ["2024-02-01"]),
        (["01/02/2024", "13/2/2024"], ["2024-02-01", "2024-02-13"]),
        (["01/02/2024", "2/13/2024 6:00"], ["2024-01-02", "2024-02-13T06"]),
        (["01.02.2024"], ["2024-02-01"]),
        (["1-Feb-2024"], ["2024-02-01"]),
        (["1959-01", "1959-02"], ["1959-01", "1959-02"]),
        (["2008Q4", "2009:Q1"], ["2008-10", "2009-01"]),
        ([pd.Timestamp("2024-02-01 01:00", tz="Europe/Berlin")], ["2024-02-01"]),
        ([pd.Timestamp("2024-02-01 06:00")], ["2024-02-01T06"]),
        ([pd.Period("2008Q4")], ["2008-10"]),
    ],
)
def test_times(cells, expected):
    np.testing.assert_array_equal(column(*cells).times("x"), np.array(expected, "datetime64[us]"))


def test_numbers_serve_as_times():
    assert column("9", "10", "2024.5").times("x").tolist() == [9, 10, 2024.5]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "02/02/2024"], "ambiguous"),
        (["13/02/2024", "02/13/2024"], "row 1 .* not a time"),
        (["2024-02-01", "2024-02-01", "2024-02-30"], "row 2 .* not a time"),
        (["2024-02-01", "today"], "row 1 .* not a time"),
        (["2024-02-01", None], "row 1 .* missing"),
        (["01/02/24"], "not a time"),
    ],
)
def test_bad_times(cells, message):
    with pytest.raises(InputError, match=message):
        column(*cells).times("x")


def test_frames():
    frame = pd.DataFrame(
        {"a": pd.array([1, None], "Int64"), "b": [0.5, np.inf], 3: pd.Categorical(["u", None])},
        index=pd.Index(["x", "y"], name="site"),
    )
    table = pickle.loads(pickle.dumps(Table.from_frame(frame)))
    assert table.names == ["site", "a", "b", "3"]
    assert table.text("3").tolist() == ["u", ""]
    table.numbers("a")[0] = 5
    np.testing.assert_array_equal(table.numbers("a"), [1, np.nan])
    with pytest.raises(InputError, match="row y of the DataFrame: 'inf' is infinite"):
        table.numbers("b")
    assert table.checksum == Table.from_frame(frame.copy()).checksum
    assert table.checksum != Table.from_frame(frame.assign(b=[0.5, 1])).checksum
    assert len(table.take([])) == 0
    with pytest.raises(InputError, match="no rows"):
        Table.from_frame(frame[:0])


def test_an_exact_name_is_used_with_a_warning_of_its_twin(write):
    with pytest.warns(SimstudyWarning, match="'obs' and 'OBS'.*'OBS' is used.*--observed"):
        assert read_table(write("obs,OBS\n1,2\n")).numbers("OBS") == [2]
