"""The manual's examples of experiments are valid as written."""

import re
from pathlib import Path

import pytest

from simstudy.config import loading
from simstudy.study.study import Study

ROOT = Path(__file__).parents[1]
EXAMPLES = [
    pytest.param(text, id=f"{page}-{number}")
    for page in ("README.md", "docs/experiments.md", "docs/analyses.md")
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
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    broken = [
        (page.name, target)
        for page in pages
        for target in re.findall(r'(?:\]\(|src=")(?!http)([\w./-]+)', page.read_text("utf-8"))
        if not (page.parent / target).exists()
    ]
    assert broken == []
