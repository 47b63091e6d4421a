"""The page of one run. It holds its figures, so it can be sent alone."""

from collections.abc import Mapping

from simstudy.config import yaml_text
from simstudy.experiment.rows import size_of
from simstudy.output.naming import Naming
from simstudy.output.pages import templating
from simstudy.output.results import highlights, provenance
from simstudy.output.results.display import data_address
from simstudy.output.results.result import Result, display_of
from simstudy.output.verdicts import counting, findings

_MAX_ROWS = 120


def page(result: Result, figures: Mapping[str, tuple[bytes, str]]) -> str:
    """Return the HTML of a run's page. `figures` has each figure's PNG and caption, by name."""
    display = display_of(result)
    table = result.table
    pictures = {name: (data_address(png), caption) for name, (png, caption) in figures.items()}
    settings = {
        k: v for k, v in result.record["config"].items() if k not in ("figures", "reproduces")
    }
    naming = Naming(display.config.names)
    judged = findings.as_reported(result)
    found = display.answer or highlights.sentences(table, display.shown, naming)
    verdicts = " ".join(counting.in_sentences(judged))
    if verdicts:
        found = [*found, f"{', '.join(each.name for each in judged)}: {verdicts}"]
    return templating.render(
        "run.html",
        title=display.config.title or result.record["name"],
        result=result,
        size=size_of(table, naming.of),
        citation=display.config.citation,
        found=found,
        answer=display.answer,
        league=display.league(_MAX_ROWS),
        lead=pictures.pop("differences", None) if display.ranking else None,
        pictures=pictures.values(),
        findings=judged,
        tables=list(display.tables(display.statistics_in_order(), _MAX_ROWS)),
        totals=provenance.totals(result.record["account"]) if "account" in result.record else "",
        account=list(provenance.tables(result.record)),
        settings=yaml_text.dump(settings),
    )
