"""Only what simstudy wrote is replaced or deleted."""

import json
import shutil
from pathlib import Path

import pytest

from simstudy.output.results.overwriting import is_ours

ROOT = Path(__file__).parents[2]
QUICK = "lerch_talk/alice_and_bob"


def planted(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")
    return lambda: all((folder / name).read_text() == "mine" for name in names)


@pytest.mark.parametrize("name", ["table.csv", "run.json", "mean.png", "mean.pdf", "mean_r_1.png"])
def test_someone_elses_file_stops_a_run_before_any_work(cli, small, tmp_path, name):
    is_intact = planted(tmp_path / "out", name)
    ended = cli("run", small, "--out", "out")
    assert (ended.status, name in ended.err, "--out" in ended.err) == (2, True, True)
    assert (is_intact(), len(list((tmp_path / "out").iterdir()))) == (True, 1)


def test_other_files_stay_through_a_run_that_replaces_another(cli, small, tmp_path):
    others = ["paper.pdf", "mean_mine.png", "samples.csv", ".download.partial", "report.html"]
    is_intact = planted(tmp_path / "out", *others)
    assert cli("run", small, "--out", "out").status == 0
    assert "replaces" not in cli("run", small, "replications=300", "--out", "out").err
    saved_over = planted(tmp_path / "out", "mean.png")
    ended = cli("run", small, "analysis.kind=rejection_rates", "--out", "out")
    assert "replaces the results of 'small'" in ended.err
    assert (ended.status, is_intact(), saved_over()) == (0, True, True)


@pytest.mark.usefixtures("no_figures")
def test_reproduce_leaves_the_users_files(cli, tmp_path):
    pages = planted(tmp_path / "results", "README.md", "report.html")
    models = planted(tmp_path / "results", ".checkpoints/a.ckpt", f"{QUICK}/.checkpoints/b.npz")
    ended = cli("reproduce", QUICK)
    assert (ended.status, "--out" in ended.err, pages()) == (2, True, True)
    for name in ("README.md", "report.html"):
        (tmp_path / "results" / name).unlink()
    assert (cli("reproduce", QUICK).status, models()) == (0, True)
    assert not list(tmp_path.rglob("*.blocks"))
    shutil.rmtree(tmp_path / "results")
    assert cli("reproduce", QUICK).status == 0


def test_compare_leaves_the_users_files(cli, tmp_path):
    is_intact = planted(tmp_path / "out", "power.csv")
    ended = cli("compare", "crps", "--experiment", "example", "--out", "out")
    assert (ended.status, "power.csv" in ended.err, is_intact()) == (2, True, True)


def test_the_stored_results_are_known_as_ours():
    stored = [file for name in ("results", "figures") for file in (ROOT / name).rglob("*.*")]
    stored = [file for file in stored if not {"runs", ".checkpoints"} & set(file.parts)]
    assert stored
    assert [file for file in stored if not is_ours(file)] == []


@pytest.mark.usefixtures("no_figures")
def test_a_reduced_run_never_replaces_a_full_one(cli, small, tmp_path):
    small.write_text(small.read_text() + "full: {replications: 300}\n")
    cli("run", small, "--full", "--out", "out")
    for words in ([], ["--full", "replications=10"]):
        ended = cli("run", small, *words, "--out", "out")
        assert (ended.status, "full-size" in ended.err) == (2, True)
    assert cli("run", small, "replications=400", "--out", "out").status == 0


@pytest.mark.usefixtures("no_figures")
def test_a_stored_full_result_outlasts_run_and_reproduce(cli, tmp_path):
    name = "taillardat_review/tail_estimates"
    record = shutil.copytree(ROOT / "results" / name, tmp_path / "results" / name) / "run.json"
    record.write_text(text := json.dumps(json.loads(record.read_text("utf-8")) | {"full": True}))
    assert "for want of --full" in cli("reproduce", name).out
    assert "keeps its full-size result" in cli("run", name, "--workers", 1).err
    assert record.read_text() == text
