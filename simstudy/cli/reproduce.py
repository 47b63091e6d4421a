"""`simstudy reproduce`"""

import shutil
import textwrap
from argparse import Namespace
from pathlib import Path

from simstudy.cli.console import ProgressBar, print_table
from simstudy.engine.pool import Pool
from simstudy.output.verdicts.findings import failures_of
from simstudy.reproduction.running import reproduce
from simstudy.reproduction.scoreboard import boards, headline, sections


def main(arguments: Namespace) -> int:
    root = arguments.out or Path()
    with Pool(arguments.workers, arguments.scheduler) as pool, ProgressBar("reproduce") as progress:
        done = reproduce(
            arguments.papers, root, pool, progress, full=arguments.full, data=arguments.data
        )
    asked = [section for section in sections(done.findings) if section.findings]
    print(textwrap.fill(" ".join(headline(asked)), shutil.get_terminal_size().columns), end="\n\n")
    names = [*(section.key for section in asked), "all"]
    for title, (header, rows) in boards(asked).items():
        named = [[name, *row] for name, row in zip(names, rows, strict=True)]
        print_table([title, *header], named if len(asked) > 1 else named[:-1])
        print()
    for name, want in done.not_run.items():
        print(f"{name} was not run, for want of {want}. Any stored results are kept.")
    failures = failures_of(done.findings)
    for failure in failures:
        print(f"FAILS {failure}")
    print(f"Wrote {done.report}, and the figures in {root / 'figures'}")
    return 1 if failures else 0
