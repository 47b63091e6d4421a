"""`simstudy compare`"""

from argparse import Namespace

from simstudy.cli.console import ProgressBar
from simstudy.cli.run import RUNS
from simstudy.comparison import page
from simstudy.comparison.bench import Bench
from simstudy.engine.pool import Pool
from simstudy.experiment.rows import file_name
from simstudy.study.study import read_plugins


def main(arguments: Namespace) -> int:
    pool = Pool(arguments.workers, arguments.scheduler)
    plugins = read_plugins(arguments.plugin)
    bench = Bench(arguments.words, (), arguments.experiment, plugins, newer=arguments.newer)
    out = arguments.out or RUNS / f"compare-{file_name(bench.entrants[0].label)}-{bench.key()}"
    with pool, ProgressBar("compare") as progress:
        found = bench.run(pool, out, progress)
    print(f"{found.verdict} See {out / page.FILE}")
    return 0
