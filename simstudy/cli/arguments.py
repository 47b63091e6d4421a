"""The commands and their flags. Nothing heavy is imported here."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

_OVERRIDES = "key=value changes, +key=value adds, '~key' removes; 'n=50,100' sweeps"
_WITH_OVERRIDES = ("run", "show", "compare")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"simstudy {version('simstudy')}")
        parser.exit()


class _Single(argparse.Action):
    """A flag with one value. If it is repeated, the last counts, and the user is told so."""

    def __call__(
        self, _: argparse.ArgumentParser, found: argparse.Namespace, value: Any, flag: Any = None
    ) -> None:
        earlier = getattr(found, self.dest)
        if flag and earlier is not self.default and earlier != value:
            print(f"warning: {flag} takes one value, so {earlier} is ignored.", file=sys.stderr)
        setattr(found, self.dest, value)


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="simstudy",
        description="Simulation studies of proper weighted scoring rules, declared in YAML.",
        epilog="Start with: simstudy run example",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        subparser = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        subparser.register("action", None, _Single)
        return subparser

    command("list", "list the shipped experiments, or the words of the language").add_argument(
        "what",
        nargs="?",
        metavar="WHAT",
        help="a source, or scores, distributions, weights, analyses, tests, models",
    )
    _add_experiment(command("show", "print the composed experiment, itself a valid file"))

    run = command("run", "run one experiment")
    _add_experiment(run)
    run.add_argument(
        "--check", action="store_true", help="exit 1 if a value or claim under 'reproduces' fails"
    )
    _add_running(run, "the folder for the table and figures (default: below results/)")
    run.add_argument(
        "--dry-run", action="store_true", help="print the grid's size and a time estimate"
    )
    run.add_argument(
        "--replay", metavar="BLOCK", help="run one block in this process, with tracebacks"
    )

    reproduce = command("reproduce", "reproduce the published studies, and write the report")
    reproduce.add_argument(
        "papers", nargs="*", metavar="PAPER", help="such as holzmann2017 (default: all)"
    )
    _add_size(reproduce)
    _add_running(reproduce, "where results/ and figures/ go (default: here)")

    compare = command("compare", "put a new score beside the published ones")
    compare.add_argument(
        "words",
        nargs="+",
        metavar="SCORE",
        help="FILE.py:FUNCTION or a built-in name; then overrides, as in replications=100",
    )
    compare.add_argument("--experiment", metavar="FILE.yaml", help="measure power in this scenario")
    compare.add_argument(
        "--newer", action="store_true", help="add the scaled, re-scaled and censored scores"
    )
    compare.add_argument("--vectors", action="store_true", help="the scores are of vectors")
    _add_plugin(compare)
    _add_running(
        compare, "the folder for the page, tables and figures (default: below results/runs/)"
    )

    _add_evaluation(command("evaluate", "score and rank forecasts in files of your own"))
    _add_plot(command("plot", "draw the figures of a stored result for print"))
    _add_table(command("table", "print the tables of a stored result"))
    _add_plugin(command("schema", "print the schema by which an editor checks an experiment"))

    if not argv or argv[0] not in commands.choices:
        return parser.parse_args(argv)
    # Overrides may come before or after flags.
    chosen: argparse.ArgumentParser = commands.choices[argv[0]]
    words = list(argv[1:])
    while "--missing" in words[:-1]:  # argparse would take a code such as -1e30 for a flag.
        place = words.index("--missing")
        words[place : place + 2] = [f"--missing={words[place + 1]}"]
    parsed, unknown = chosen.parse_known_intermixed_args(words, argparse.Namespace(command=argv[0]))
    if unknown:
        hint = _as_override(unknown[0], words) if argv[0] in _WITH_OVERRIDES else ""
        chosen.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    return parsed


def _as_override(flag: str, words: list[str]) -> str:
    """The hint for a setting that was typed as a flag, such as --n 50."""
    key, _, value = flag.lstrip("-").partition("=")
    if not value:
        following = words[words.index(flag) + 1 :]
        value = following[0] if following else "VALUE"
    if not flag.startswith("-"):
        return ""
    return f". A setting of the experiment has no dashes: write {key}={value}"


def _add_experiment(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("experiment", metavar="EXPERIMENT", help="a shipped name, or a YAML file")
    parser.add_argument("overrides", nargs="*", default=[], metavar="key=value", help=_OVERRIDES)
    _add_size(parser)
    _add_plugin(parser)


def _add_evaluation(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    named: dict[str, Any] = {**repeated, "metavar": "NAME=EXPRESSION"}
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE_OR_FOLDER",
        help="CSV, TSV, text, xlsx, Parquet or Arrow; text may be gzipped. Several are one table",
    )
    add("--truth", type=Path, metavar="FILE", help="the outcomes: another file, or a folder")
    add("--observed", metavar="COLUMN", help="the outcomes' column, or an expression: log(obs)")
    add(
        "--forecast",
        help="such as 'fit=Normal(mu, sd)'; repeat it. With no name, it holds for each model",
        **named,
    )
    add("--keep", metavar="CONDITION", help="such as \"location == 'US'\"", **repeated)
    add("--decompose", action="store_true", help="add miscalibration and reliability curves")
    add("--baseline", metavar="NAME", help="the forecaster to measure the others against")
    add("--score", help="such as 'twCRPS=twcrps(above(r))' (default: some that suit)", **named)
    add("--sweep", help="such as 'r=linspace(5, 20, 16)'", **named)
    add("--by", metavar="COLUMN", help="split the cases by this column", **repeated)
    add("--time", metavar="COLUMN", help="the column of times (default: the order of the rows)")
    add(
        "--horizon",
        type=int,
        metavar="K",
        help="how many time steps ahead the forecasts are (default: by their dates or horizons)",
    )
    add(
        "--horizon-unit",
        choices=("hour", "day", "week", "month", "quarter", "year"),
        metavar="UNIT",
        help="of a column of horizons: hour, day, week, month, quarter or year",
    )
    add(
        "--variance",
        choices=("truncated", "bartlett", "daniell", "cosine"),
        help="the tests' estimator (default: by the horizon and the number of times)",
    )
    add(
        "--lags",
        type=int,
        metavar="J",
        help="of truncated or bartlett (default: by the horizon, or n)",
    )
    add = parser.add_argument_group(
        "long tables", "The layouts of hubverse and scoringutils need none of these."
    ).add_argument
    add("--model", metavar="COLUMN", help="names each row's forecaster; or 'file' or 'folder'")
    add("--case", metavar="COLUMNS", help="identify a case (default: all the others)", **repeated)
    add("--value", metavar="COLUMN", help="holds the quantiles, members or parameters")
    add("--level", metavar="COLUMN", help="holds each quantile's level")
    add("--member", metavar="COLUMN", help="numbers the members of an ensemble")
    add("--parameter", metavar="COLUMN", help="names the parameters that --forecast uses")
    add("--join", metavar="OURS=ITS", help="a key of --truth (default: shared columns)", **repeated)
    add = parser.add_argument_group("reading files", "These are detected by default.").add_argument
    add("--missing", metavar="CODE", help="a code for a missing value, such as -999", **repeated)
    add("--sheet", help="the sheet of a workbook")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--separator", metavar="TEXT", help="what separates the columns")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--header-row", type=int, metavar="ROW", help="the row that has the column names")
    _add_plugin(parser)
    _add_running(
        parser, "the folder for the page, table and figures (default: below results/runs/)"
    )


def _add_plot(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the folder that a run or a comparison wrote")
    add("--width", help="with its unit, such as 85mm or 3.3in")
    add("--font-size", type=float, metavar="POINTS", help="default: 8")
    add("--format", choices=("pdf", "svg", "png"), default="pdf", help="default: pdf")
    add("--style", metavar="FILE.mplstyle", help="a Matplotlib style: a file, or its name")
    add("--bare", action="store_true", help="letter the panels; put title and notes in a text file")
    add("--out", type=Path, metavar="DIR", help="the folder for the figures (default: DIR/print)")


def _add_table(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the folder that a run or a comparison wrote")
    add("--format", choices=("text", "markdown", "latex"), default="text", help="default: text")
    add(
        "--statistic",
        metavar="NAME",
        help="such as mean, or a comparison's league (default: all but curves and histograms)",
    )
    add("--where", action="append", default=[], metavar="COLUMN=VALUES", help="such as 'n=50,200'")
    add("--across", metavar="COLUMN", help="what runs across: forecaster, score or a sweep axis")


def _add_plugin(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="add this file's functions to the vocabulary",
    )


def _add_size(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--full", action="store_true", help="run at the printed size, where the default is smaller"
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder of the data files")


def _add_running(parser: argparse.ArgumentParser, out: str) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help=out)
    parser.add_argument("--workers", type=int, metavar="N", help="processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
