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
    about = findings.sources()[source]
    covered = " ".join([*listed, *about.omitted, *about.nothing_to_compute, ""])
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
    assert "200 replications in place of 400" in reduced.notes[0]
    [figure] = reduced.figures().values()
    assert any("Reduced run" in text.get_text() for text in figure.texts)
    assert "--full" in reduced.notes[0]
    assert "--full" not in figure.get_label() + reduced.tabulate("latex")
    assert (full.notes, set(full.table["replications"])) == ([], {400})


@pytest.mark.parametrize(
    ("item", "experiment"),
    [
        ("lerch2017/figure_5", "lerch2017/neyman_pearson"),
        ("LERCH2017/Fig5", "lerch2017/neyman_pearson"),
        ("lerch2017/Table 5", "lerch2017/macro_matched"),
        ("lerch2012/figure_3.1", "lerch2012/five_forecasters"),
        ("lerch2012/figure_3_10", "lerch2012/sample_size"),
        ("lerch2012/figure_3_11", "lerch2012/variance_matched"),
        ("taillardat_review/table_f_2", "taillardat_review/altered_crps"),
        ("lerch_talk/toy_example", "lerch_talk/alice_and_bob"),
    ],
)
def test_an_item_is_found_by_its_number(item, experiment):
    assert loading.compose(item).name == experiment


@pytest.mark.parametrize(
    ("item", "said"),
    [
        ("lerch2017/table_1", "a list of newspaper"),
        ("lerch2017/figure_12", "has no 'figure_12'"),
        ("lerch2071/figure_5", "Did you mean 'lerch2017'"),
    ],
)
@pytest.mark.parametrize("command", ["run", "reproduce"])
def test_an_item_with_no_experiment_is_explained(cli, command, item, said):
    ended = cli(command, item)
    assert (ended.status, said in ended.err) == (2, True)


def test_run_names_every_experiment_that_has_the_item(cli):
    out = cli("run", "lerch2012/figure_3_5", "--dry-run").out
    assert "Figure 3.5 is in the experiment lerch2012/restricted_by_percentile" in out
    assert "also in lerch2012/restricted_by_value, as figure_3_5_right" in out


def test_each_matched_reading_says_so_and_has_its_direct_one():
    items = {}
    for name in SHIPPED:
        content = catalogue.keys_of(name)
        for title, item in content.get("reproduces", {}).items():
            if not content.get("stand_in"):
                key = item.get("source", name.partition("/")[0]), title
                items.setdefault(key, []).append((item.get("beside", False), content))
    with_two = [found for found in items.values() if any(beside for beside, _ in found)]
    assert len(with_two) > 15
    for found in with_two:
        [notes] = [content["notes"] for beside, content in found if not beside]
        assert "found by looking for a match" in " ".join(notes)
