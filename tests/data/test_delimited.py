import csv
import io
import sys

import numpy as np
import pytest

from simstudy.data import delimited, read_table
from simstudy.errors import InputError, SimstudyWarning

CLEAN = "site,obs,mean\nZürich,7.5,8.25\nBern,NA,-0.125\nGenf,3,1.5e-3\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
R_TABLE = '"site" "obs" "mean"\n"1" "Zürich" 7.5 8.25\n"2" "Bern" NA -0.125\n"3" "Genf" 3 0.0015\n'
FORMS = {
    "clean": CLEAN,
    **{codec: CLEAN.encode(codec) for codec in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line feed": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": SEMICOLONS,
    "tabs, decimal commas": SEMICOLONS.replace(";", "\t"),
    "spaces, decimal commas": SEMICOLONS.replace(";", " "),
    "quoted decimal commas": '"' + SEMICOLONS.replace(";", '","').replace("\n", '"\n"')[:-1],
    "excel's hint": "sep=;\n" + SEMICOLONS,
    "title": "Gusts\n\n" + CLEAN,
    "title with commas": "Gusts, in m/s, by site\n" + CLEAN,
    "title with a quote": '"Gusts, 2024\n' + CLEAN,
    "title in brackets": "[Gusts]\n" + CLEAN,
    "padded title": "Gusts;;\n;;\n" + SEMICOLONS,
    "facts above": "Source,DWD\nYear,2024\nHeight,10\n\n" + CLEAN,
    "comments": "# made by a, b, c\n# 1,2,3\n" + CLEAN,
    "many comments": "# a note\n" * 1000 + CLEAN,
    "comment among rows": CLEAN.replace("Bern", "# moved\nBern"),
    "commented names": "# " + CLEAN,
    "savetxt": "# " + CLEAN.replace(",", " "),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators in rows": CLEAN.replace("\n", ",\n").replace("mean,", "mean"),
    "leading separators": "," + CLEAN.replace("\n", "\n,"),
    "names in another case": CLEAN.replace("site,obs,mean", " SITE , Obs,Mean\xa0"),
    "padded": CLEAN.replace(",", " , "),
    **{f"missing {x!r}": CLEAN.replace("NA", x) for x in ["", " ", "NaN", "#N/A", "null"]},
    "real minus": CLEAN.replace("-0", "−0"),
    "write.table": R_TABLE,
    "write.table unquoted": R_TABLE.replace('"', ""),
    "write.table with tabs": R_TABLE.replace(" ", "\t"),
    "write.table of a subset": R_TABLE.replace('"2"', '"17"').replace('"', ""),
    "write.csv": '"",' + R_TABLE.replace(" ", ","),
    "aligned": "  site  obs    mean\nZürich  7.5    8.25\n  Bern   NA  -0.125\n Genf 3  0.0015 \n",
    "aligned with tabs": "site\tobs\tmean\nZürich\t7.5\t8.25\nBern\tNA\t-0.125\nGenf\t3\t.0015\t\n",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(write, form):
    table = read_table(write(FORMS[form]))
    assert table.text("site").tolist() == ["Zürich", "Bern", "Genf"]
    np.testing.assert_array_equal(table.numbers("obs"), [7.5, np.nan, 3])
    assert table.numbers("mean").tolist() == [8.25, -0.125, 0.0015]
    assert [name.lower() for name in table.matching("*")] == ["site", "obs", "mean"]


def test_code_pages(write):
    with pytest.warns(SimstudyWarning, match="--encoding"):
        assert read_table(write(CLEAN.encode("cp1252"))).text("site")[0] == "Zürich"
    with pytest.raises(InputError, match="damaged"):
        read_table(write("site\nZürich\nKöln\n".encode() + b"\xeb\n"))
    polish = write("site,obs\nŁódź,1\n".encode("cp1250"))
    assert read_table(polish, encoding="cp1250").text("site")[0] == "Łódź"
    for encoding in ["utf-8", "latin-99"]:
        with pytest.raises(InputError, match="--encoding"):
            read_table(polish, encoding=encoding)


@pytest.mark.parametrize(
    ("content", "names", "last"),
    [
        ("obs\n1.5\n2\n", ["obs"], [1.5, 2]),
        ("obs\n1,5\n2,25\n", ["obs"], [1.5, 2.25]),
        ("wind speed\n1.5\n2\n", ["wind speed"], [1.5, 2]),
        ("Gusts, 2024\nobs,mean\n1,2\n3,4\n", ["obs", "mean"], [2, 4]),
        ("Gusts\nobs,1,2,3\n5,6,7,8\n9,10,11,12\n", ["obs", "1", "2", "3"], [8, 12]),
        ("obs,a,b,c\n1,,,\n2,,,\n3,,,\n4,,,\n", ["obs", "a", "b", "c"], [np.nan] * 4),
        ("a b,c d\nx y,1\nz w,2\n", ["a b", "c d"], [1, 2]),
        ("note,obs\na;b,1\nc;d,2\n", ["note", "obs"], [1, 2]),
        ("gust, m/s;mean, m/s\n1,5;2,5\n", ["gust, m/s", "mean, m/s"], [2.5]),
        ('"a b" "c"\n"x" "say \\"hi\\"" 1\n', ["row_names", "a b", "c"], [1]),
        ("a,b,c\nx;,1,2\ny,3,4\nz,5,6\n", ["a", "b", "c"], [2, 4, 6]),
        ('a,b\n"x","1"\n"y""","2"\n"",""\n', ["a", "b"], [1, 2]),
        ("a,b\n#1,NA\n#2,3\n", ["a", "b"], [np.nan, 3]),
        ("#,obs\n1,5\n2,6\n", ["#", "obs"], [5, 6]),
    ],
)
def test_layouts(write, content, names, last):
    table = read_table(write(content))
    assert table.names == names
    np.testing.assert_array_equal(table.numbers(names[-1]), last)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,c\n1,2,3\n\n4,5", "Row 4 of cases.csv has 2 fields.*cut off"),
        ("a,b,c\n1,2,3\n4,5,5,6\n7,8,9\n", "Row 3 of cases.csv has 4 fields"),
        ("a,b,c\n1,2\n4,5,6\n7,8,9\n", "Row 2 of cases.csv has 2 fields"),
        ("a b c\n1 2 3\n4 5 6\n7 9\n", "Row 4 of cases.csv has 2 fields"),
        ("a,b,\n1,2,\n1,5,2\n3,4,\n", "Row 3 of cases.csv has 3 fields"),
        ("a,b,c,\n1,2,3,\n4,6,\n7,8,9,\n", "Row 3 of cases.csv has 2 fields"),
        ("a,b\n7,5,2\n3,5,4\n", "Row 2 of cases.csv has 3 fields"),
        ("a b\n7.5 1 2\n3.5 3 4\n", "Row 2 of cases.csv has 3 fields"),
        ('a,b\n1,2\n3,"4\n5,6\n', "Row 3 of cases.csv has a quote"),
        ("1.5,2\n3,4\n", "no column names.*--header-row 1"),
        ("a,b\n\n", "no rows of data"),
    ],
)
def test_broken_rows_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_table(write(content))


def test_a_spreadsheet_error_is_no_comment(write):
    with pytest.raises(InputError, match=r"row 3 .*#DIV/0!"):
        read_table(write("obs\n1\n#DIV/0!\n2\n")).numbers("obs")


def test_options_overrule_detection(write):
    path = write("a:b\n1:2\n\n10:20\n3:4\n")
    table = read_table(path, separator=":", header_row=4)
    assert (table.names, table.where(0)) == (["10", "20"], "row 5 of cases.csv")
    for options in [{"header_row": 3}, {"header_row": 0}, {"separator": "::"}, {"decimal": ";"}]:
        with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
            read_table(write("a,b\n1,2\n"), **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("day,obs\nMon,1\nTue,2\nTotal,3\n", "Row 4 .* 'Total'"),
        ("day,obs\nMon,1\n#Tue,2\nWed,3\n", "Row 3 .* like a comment"),
        ("a,,c\n1,2,3\n", "Column 2 .* no name"),
    ],
)
def test_doubtful_rows_and_columns_warn(write, content, message):
    with pytest.warns(SimstudyWarning, match=message):
        read_table(write(content))


@pytest.mark.parametrize("separator", ",;\t")
def test_cells_and_rows_survive_any_block_boundary(write, monkeypatch, separator):
    monkeypatch.setattr(delimited, "_BLOCK", 40)
    rng = np.random.default_rng(1)
    pool = ["a", "b", "c", "d,e;f", "two\nlines", 'a "b" , c', "007"]
    labels, values = rng.choice(pool, 200).tolist(), rng.normal(size=200).tolist()
    text, lines = io.StringIO(), []
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow(["label", "x"])
    for row in zip(labels, values, strict=True):
        text.write("\n" * (rng.random() < 0.1))
        lines.append(text.getvalue().count("\n") + 1)
        writer.writerow(row)
    table = read_table(write(text.getvalue()))
    assert (table.text("label").tolist(), table.numbers("x").tolist()) == (labels, values)
    assert [table.where(i) for i in range(200)] == [f"row {n} of cases.csv" for n in lines]


@pytest.mark.parametrize("separator", [",", ";", "\t", "§"])
@pytest.mark.parametrize("odd", ["", "\n", " ,\xa0,\n", "# note\n", ",,\n"])
def test_a_long_file_keeps_its_cells_and_rows(write, separator, odd):
    cells = [("" if n % 7 == 0 else str(n / 8), "NA", f"Zürich {n:04}") for n in range(1500)]
    lines = [",".join(row) + "\n" for row in cells]
    text = "".join(["x,y,site\n", *lines[:900], odd, *lines[900:]]).replace(",", separator)
    table = read_table(write(text), separator=separator)
    assert list(zip(*map(table.text, table.names), strict=True)) == cells
    assert table.where(1499).startswith(f"row {1501 + bool(odd)} ")


def test_a_short_row_far_down_is_named(write):
    with pytest.raises(InputError, match=r"Row 1502 .* has 1 field"):
        read_table(write("x,y\n" + "1,2\n" * 1500 + "3\n4,5\n"))


@pytest.mark.parametrize("ending", ["", ","])
@pytest.mark.parametrize(
    ("odd", "is_quick"),
    [
        ('"s",1,2', True),
        ('"",1,', True),
        ('"No. #1",1,2', True),
        ("s,1,2", False),
        ('"s,t",1,2', False),
        ('"s ""t""",1,2', False),
        ('"s\nt",1,2', False),
        ('"s" ,1,2', False),
        ('"",,', False),
        ('"# s",t,u', False),
    ],
)
def test_the_quick_way_gives_the_cells_of_the_careful_way(
    write, monkeypatch, odd, is_quick, ending
):
    pytest.importorskip("pyarrow")
    lines = [f'"site {n}",{n},{n / 8}' for n in range(1200)]
    rows = [f"{line}{ending}\n" for line in [*lines[:900], odd, *lines[900:]]]
    path = write("".join(['"site","x","y"\n', *rows]))

    def cells():
        table = read_table(path)
        return [table.text(name).tolist() for name in table.names], table.where(len(table) - 1)

    with monkeypatch.context() as patch:
        if is_quick:
            patch.delattr(delimited, "_split_carefully")
        found = cells()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert found == cells()


def test_a_cell_may_be_longer_than_the_limit_of_the_csv_module(write):
    limit = csv.field_size_limit()
    cell = "x" * (limit + 1)
    table = read_table(write("a,b\n" + "1,u\n" * 20 + f"2,{cell}\n3,v\n"))
    assert table.text("b")[20] == cell
    assert csv.field_size_limit() == limit
