"""`simstudy compare`"""

import contextlib
import gc
from argparse import Namespace
from collections.abc import Iterator

from simstudy.cli.console import ProgressBar
from simstudy.cli.run import RUNS
from simstudy.comparison import page
from simstudy.comparison.bench import Bench
from simstudy.comparison.result import basis_of
from simstudy.engine.pool import Pool
from simstudy.experiment.rows import file_name
from simstudy.study.study import read_plugins


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Figures are made of many small objects, whose search for garbage takes 5% of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(10_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def main(arguments: Namespace) -> int:
    pool = Pool(arguments.workers, arguments.scheduler)
    plugins = read_plugins(arguments.plugin)
    bench = Bench(
        arguments.words,
        (),
        arguments.experiment,
        plugins,
        newer=arguments.newer,
        vectors=arguments.vectors,
    )
    out = arguments.out or RUNS / f"compare-{file_name(bench.entrants[0].label)}-{bench.key()}"
    with pool, ProgressBar("compare") as progress, _collecting_rarely():
        found = bench.run(pool, out, progress)
    for label, sentences in found.summary.items():
        print(label, *(f"  {sentence}" for sentence in sentences), sep="\n")
    print(f"{basis_of(found)} See {out / page.FILE}")
    return 0
