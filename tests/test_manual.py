"""The manual's examples of experiments are valid as written."""

import re
import shlex
from pathlib import Path

import pytest

from simstudy.config import catalogue, loading
from simstudy.study.study import Study

ROOT = Path(__file__).parents[1]
EXAMPLES = [
    pytest.param(text, id=f"{page}-{number}")
    for page in (
        "README.md",
        *(f"docs/{n}.md" for n in ("index", "experiments", "analyses", "power")),
    )
    for number, text in enumerate(
        re.findall(r"```yaml\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)
    )
    if "replications:" in text
]


@pytest.mark.parametrize("text", EXAMPLES)
def test_an_example_is_a_valid_experiment(text, tmp_path):
    (tmp_path / "mine.yaml").write_text(text, "utf-8")
    assert Study(loading.compose(tmp_path / "mine.yaml")).experiment.points


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    broken = [
        (page.name, target)
        for page in pages
        for target in re.findall(r'(?:\]\(|src=")(?!http)([\w./-]+)', page.read_text("utf-8"))
        if not (page.parent / target).exists()
    ]
    assert broken == []


@pytest.mark.parametrize("name", ["reproduce", "design", "score"])
def test_a_tutorials_commands_run_and_make_its_pictures(name, cli, monkeypatch):
    # Drawing the pixels takes most of the time, and has tests of its own.
    monkeypatch.setattr("simstudy.output.figures.pictures.rendered", lambda _: {".png": b""})
    text = (ROOT / f"docs/tutorials/{name}.md").read_text("utf-8")
    for kind, file, content in re.findall(r'```(\w+)(?: title="(.*?)")?\n(.*?)```', text, re.S):
        if file:
            Path(file).write_text(content, "utf-8")
        for program, *words in map(shlex.split, content.splitlines() if kind == "sh" else ()):
            alone = ["--workers", "1"] * (words[0] in ("run", "compare"))
            ended = cli(*words, *alone)
            assert (program, ended.status) == ("simstudy", 0), ended.err
    pictures = set(re.findall(r"\((\w+\.png)\)", text))
    assert pictures and pictures <= {file.name for file in Path().rglob("*.png")}


def test_the_readme_names_the_experiments_that_need_files():
    rows = re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", (ROOT / "README.md").read_text("utf-8"), re.M)
    named = {f"{source}/{name}" for source, cell in rows for name in re.findall(r"`(\w+)`", cell)}
    assert named == {name for name in catalogue.shipped() if loading.compose(name).needs_files}
