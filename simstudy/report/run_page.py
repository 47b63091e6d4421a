"""The page of one run. It holds its figures, so it can be sent alone."""

from collections.abc import Mapping

from simstudy.config import yaml_text
from simstudy.report import findings, pages
from simstudy.results.pivot import statistics_of
from simstudy.results.result import Result, config_of, data_address, pivots_of, ranking_of
from simstudy.rows import select, size_of

_MAX_ROWS = 120


def page(result: Result, figures: Mapping[str, tuple[bytes, str]]) -> str:
    """`figures` has each one's PNG and caption."""
    config, table, ranking = config_of(result), result.table, ranking_of(result)
    pictures = {name: (data_address(png), caption) for name, (png, caption) in figures.items()}
    settings = {
        k: v for k, v in result.record["config"].items() if k not in ("figures", "reproduces")
    }
    return pages.render(
        "run.html",
        title=config.title or result.record["name"],
        result=result,
        size=size_of(table),
        answer=ranking.sentences() if ranking else [],
        league=ranking.league(_MAX_ROWS) if ranking and ranking.leaders()[1:] else None,
        lead=pictures.pop("differences", None) if ranking else None,
        pictures=pictures.values(),
        findings=findings.judge(result),
        tables=[
            list(pivots_of(result, select(table, {"statistic": name}), _MAX_ROWS))
            for name in statistics_of(table)
        ],
        settings=yaml_text.dump(settings),
    )
