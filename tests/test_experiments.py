"""Every shipped experiment is valid, and every item of the sources is accounted for."""

import re

import pytest

import simstudy
from simstudy.config import catalogue, loading
from simstudy.output.verdicts import findings
from simstudy.study.study import Study

SHIPPED = catalogue.shipped()
# The last number of each run of figures and tables in the sources.
NUMBERED = {
    "lerch2017": {"Figure ": 9, "Table ": 8},
    "holzmann2017": {"Figure ": 7, "Table ": 3},
    "lerch2012": {
        **{"Figure 2.": 3, "Figure 3.": 17, "Figure 4.": 17},
        **{"Table 1.": 1, "Table 2.": 1, "Table 3.": 3, "Table 4.": 5, "Table 5.": 3},
    },
    "taillardat_review": {
        **{"Figure 3.": 9, "Figure 4.": 4, "Figure 5.": 1, "Figure C.": 12},
        **{"Table 3.": 3, "Table 4.": 3, "Table 5.": 3, "Table C.": 1, "Table F.": 4},
    },
}


@pytest.mark.parametrize("name", SHIPPED)
def test_an_experiment_is_valid(name, request):
    composed = loading.compose(name)
    if composed.needs_files:
        composed = loading.compose(name, data=request.getfixturevalue("real_data"))
    study = Study(composed)
    assert study.experiment.config.title
    assert (
        study.experiment.config.reproduces or study.experiment.config.figures or name == "example"
    )


@pytest.mark.parametrize("source", NUMBERED)
def test_every_numbered_item_is_made_or_explained(cli, source):
    listed = [
        line for line in re.split(r"\n(?! )", cli("list").out) if line.startswith(f"{source}/")
    ]
    covered = " ".join([*listed, *findings.sources()[source].omitted, ""])
    covered = re.sub(r"\s+", " ", covered)
    items = [
        f"{kind}{number}"
        for kind, last in NUMBERED[source].items()
        for number in range(1, last + 1)
    ]
    assert [item for item in items if not re.search(rf"{re.escape(item)}(?!\d)", covered)] == []


def test_a_reduced_run_says_so(small):
    small.write_text(small.read_text() + "full: {replications: 400}\n")
    reduced, full = (simstudy.run(small, full=full) for full in (False, True))
    assert "replications 200 in place of 400" in reduced.notes[0]
    [figure] = reduced.figures().values()
    assert any("Reduced run" in text.get_text() for text in figure.texts)
    assert (full.notes, set(full.table["replications"])) == ([], {400})
