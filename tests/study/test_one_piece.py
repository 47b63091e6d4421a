"""A result's files belong together, and each is known by its stamp or its checksum."""

import errno
import io
import json
import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

import simstudy
from simstudy.experiment.rows import file_name, free_file_name
from simstudy.output.results.overwriting import is_ours

RELEASED = Path(__file__).parents[1] / "formats/1"
STUDY = {
    "replications": 40,
    "n": 10,
    "outcome": "Normal(0, 1)",
    "forecasters": {"good": "Normal(0, 1)", "wide": "Normal(0, 2)"},
    "scores": {"CRPS": "crps"},
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    for name, seed in {"a": 1, "b": 2}.items():
        simstudy.run(STUDY | {"seed": seed}, out=root / name, workers=1)
    return root


@pytest.fixture
def runs(written, tmp_path):
    """Two runs of different experiments, in `a` and `b`."""
    return shutil.copytree(written, tmp_path, dirs_exist_ok=True)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def rerun(folder, seed=1):
    return simstudy.run(STUDY | {"seed": seed}, out=folder, workers=1)


def users_pdf(path, size=(3, 2)):
    Figure(figsize=size).savefig(path, metadata={"CreationDate": None})


def as_released(folder):
    """The first releases wrote the same files, without stamps and checksums."""
    record = json.loads((folder / "run.json").read_bytes())
    del record["checksums"]
    (folder / "run.json").write_text(json.dumps(record))
    pdf = folder / "mean.pdf"
    pdf.write_bytes(re.sub(rb"% simstudy stamp .*\n", b"", pdf.read_bytes()))
    with Image.open(folder / "mean.png") as picture:
        picture.copy().save(folder / "mean.png", dpi=(170, 170))


def test_a_stamp_leaves_each_format_readable(runs):
    with Image.open(runs / "a/mean.png") as picture:
        picture.verify()
    pdf = (runs / "a/mean.pdf").read_bytes()
    offset = int(re.search(rb"startxref\n(\d+)\n%%EOF\n$", pdf)[1])
    assert pdf[offset:].startswith(b"xref")
    simstudy.load(runs / "a").plot(runs / "print", format="svg")
    assert ElementTree.parse(runs / "print/mean.svg").getroot().tag.endswith("svg")
    assert all(map(is_ours, (runs / "print/mean.svg", *(runs / "a").glob("[!.]*"))))


@pytest.mark.parametrize("name", ["mean.pdf", "mean.png", "table.csv"])
def test_a_file_that_was_changed_is_not_replaced(runs, name):
    path = runs / "a" / name
    path.write_bytes(path.read_bytes().replace(b"e", b"E", 1))
    before = contents(runs / "a")
    with pytest.raises(simstudy.InputError, match=name):
        rerun(runs / "a")
    assert contents(runs / "a") == before


@pytest.mark.parametrize("beside", ["nothing", "a run", "a released run"])
def test_a_users_own_matplotlib_figure_is_not_ours(runs, beside):
    folder = runs / "a"
    size = simstudy.load(folder).figures()["mean"].get_size_inches()
    if beside == "nothing":
        folder = runs
    elif beside == "a released run":
        as_released(folder)
        size = size + 1
    users_pdf(folder / "mean.pdf", size)
    with pytest.raises(simstudy.InputError, match=r"mean\.pdf"):
        rerun(folder)


def test_a_picture_that_was_saved_again_is_not_ours(runs):
    with Image.open(runs / "a/mean.png") as picture:
        picture.crop((0, 0, 50, 50)).save(runs / "a/mean.png", dpi=(170, 170))
    assert not is_ours(runs / "a/mean.png")


def test_an_edited_page_stays(runs):
    page = runs / "a/report.html"
    page.write_text(text := page.read_text("utf-8").partition("<!-- simstudy")[0] + "Mine", "utf-8")
    with pytest.warns(simstudy.SimstudyWarning, match="report.html"):
        rerun(runs / "a")
    assert page.read_text("utf-8") == text


def test_released_files_are_still_replaced(runs, written):
    as_released(runs / "a")
    rerun(runs / "a")
    assert contents(runs / "a") == contents(written / "a")


def test_windows_line_ends_change_nothing(runs):
    for name in ("table.csv", "report.html", "run.json"):
        path = runs / "a" / name
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
        assert is_ours(path)
    assert len(simstudy.load(runs / "a").table) == 2


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("name", ["run.json", "table.csv", "report.html"])
@pytest.mark.parametrize("fault", [PermissionError(errno.EACCES, "Denied"), KeyboardInterrupt()])
def test_a_file_that_cannot_be_replaced_leaves_the_old_set(runs, monkeypatch, name, fault):
    before, replace = contents(runs / "a"), os.replace

    def refusing(source, target):
        if Path(target).name == name:
            raise fault
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises((simstudy.InputError, KeyboardInterrupt), match=f"{name}.*has it open|^$"):
        rerun(runs / "a", seed=5)
    assert contents(runs / "a") == before


@pytest.mark.usefixtures("no_figures")
def test_a_run_that_was_killed_between_two_files_is_named_and_can_be_repeated(runs):
    shutil.copy(runs / "a/run.json", runs / "a" / f".{'0' * 32}.partial")
    shutil.copy(runs / "b/run.json", runs / "a")
    with pytest.raises(simstudy.InputError, match=r"table\.csv is not the table"):
        simstudy.load(runs / "a")
    assert rerun(runs / "a", seed=2).table.equals(simstudy.load(runs / "b").table)
    assert not list((runs / "a").glob("*.partial"))


def without_column(text, name):

    table = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    return table.drop(columns=name).to_csv(index=False, lineterminator="\n")


@pytest.mark.parametrize("is_released", [False, True])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text.replace(",", ";"), "commas"),
        (lambda text: text.replace(",", ";").replace(".", ","), "not the table"),
        (lambda text: text.replace(",", "\t"), "commas"),
        (lambda text: without_column(text, "mcse"), "lacks the column 'mcse'"),
        (lambda text: without_column(text, "forecaster"), "lacks the column 'forecaster'"),
        (lambda text: text[:-5], "cut short"),
        (lambda text: text[: text.rindex("\n", 0, -1) + 1], "lost or gained"),
        (lambda text: "", "not the table"),
    ],
)
def test_a_damaged_table_is_named(cli, runs, is_released, damage, cause):
    folder = shutil.copytree(RELEASED, runs / "old") if is_released else runs / "a"
    path = folder / "table.csv"
    path.write_text(damage(path.read_text("utf-8")), "utf-8")
    for command in ("table", "plot"):
        ended = cli(command, folder)
        assert (ended.status, "table.csv" in ended.err, cause in ended.err) == (2, True, True)


def test_samples_of_another_run_are_named(tmp_path, no_figures):
    analysis = {"kind": "statistics", "values": {"m": "sample_mean(outcome)"}, "keep": {"m": 5}}
    for name, seed in {"a": 1, "b": 2}.items():
        simstudy.run(STUDY | {"seed": seed, "analysis": analysis}, out=tmp_path / name, workers=1)
    shutil.copy(tmp_path / "b/samples.csv", tmp_path / "a")
    with pytest.raises(simstudy.InputError, match=r"samples\.csv is not the table"):
        simstudy.load(tmp_path / "a")


def test_a_figure_of_another_experiment_is_not_taken_in_silence(cli, runs):
    assert cli("plot", "a", "--out", "paper", "--bare").err == ""
    assert cli("plot", "a", "--out", "paper", "--width", "85mm").err == ""
    assert cli("plot", "a", "--out", "paper", "--bare", "--font-size", "9").err == ""
    for folder in ("paper", "a"):
        ended = cli("plot", "b", "--out", folder)
        assert (ended.status, "mean.pdf" in ended.err) == (0, True)
    with pytest.warns(simstudy.SimstudyWarning, match=r"mean\.pdf.*another experiment"):
        rerun(runs / "paper")


def test_a_caption_that_outlives_its_figure_is_named(cli, runs):
    cli("plot", "a", "--out", "paper", "--bare")
    ended = cli("plot", "b", "--out", "paper")
    assert "mean.caption.txt is still the caption" in " ".join(ended.err.split())


def test_an_edited_caption_is_never_lost(cli, runs):
    cli("plot", "a", "--out", "paper", "--bare")
    (runs / "paper/mean.caption.txt").write_text("In my own words.")
    before = contents(runs / "paper")
    for format in ("pdf", "svg"):
        ended = cli("plot", "b", "--out", "paper", "--bare", "--format", format)
        assert (ended.status, "mean.caption.txt" in ended.err) == (2, True)
    assert contents(runs / "paper") == before
    ended = cli("plot", "a", "--out", "paper", "--bare", "--width", "85mm")
    assert (ended.status, "are kept" in ended.err) == (0, True)
    assert (runs / "paper/mean.caption.txt").read_text() == "In my own words."
    assert (runs / "paper/mean.pdf").read_bytes() != before["mean.pdf"]


@pytest.mark.parametrize(
    "texts", [["x" * 90 + end for end in "abcdefghijkl"], ["a b", "A_B", "a/b"]]
)
def test_each_figure_has_a_file_of_its_own(texts):
    names = []
    for text in texts:
        names.append(free_file_name(text, names))
    assert len({file_name(name).lower() for name in names}) == len(texts)


def test_long_settings_give_a_file_each(tmp_path):
    laws = [f"Normal(0, 1{' + 0' * 40} + {end})" for end in (0, 1)]
    figures = {"scores": {"where": {"statistic": "mean"}, "x": "n", "lines": "forecaster"}}
    study = STUDY | {"sweep": {"law": laws}, "outcome": "law", "figures": figures}
    result = simstudy.run(study, out=tmp_path, workers=1)
    assert len(result.record["figures"]) == 2
    assert {path.stem for path in tmp_path.glob("*.png")} == set(result.record["figures"])
