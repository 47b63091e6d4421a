"""The test bench for a new score: its properties, the forecaster's dilemma, and its power."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from simstudy.comparison.bench import Bench
from simstudy.comparison.entrants import Given
from simstudy.comparison.result import Comparison
from simstudy.engine.pool import Pool
from simstudy.engine.runner import Observer
from simstudy.language import imports
from simstudy.study.study import read_plugins

__all__ = ["Comparison", "compare"]


def compare(
    *scores: Given | Sequence[Given],
    overrides: Sequence[str] = (),
    experiment: str | Path | Mapping[str, Any] | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    scheduler: str | None = None,
    plugins: Sequence[str | Path] | Mapping[str, Callable[..., Any]] = (),
    newer: bool = False,
    vectors: bool = False,
) -> Comparison:
    """Put scores beside the published ones.

    Parameters
    ----------
    *scores
        The scores, one by one or in a list. Each is a function of ``(forecast, y)`` or
        ``(forecast, y, weight)``, a built-in name, an expression such as
        ``"restricted(crps, above(r))"``, or ``"FILE.py:FUNCTION"``.
    overrides
        Changes to the scenarios, such as ``"replications=10000"``.
    experiment
        An experiment, as for `run`, to take the place of the usual scenarios.
    workers
        The number of processes; all cores by default.
    out
        A folder for the tables, the figures and the page. By default nothing is written.
    scheduler
        The address of a Dask scheduler, to run on its workers.
    plugins
        Python files, or functions by the names that the expressions use.
    newer
        Whether to add the scaled, re-scaled and censored scores to the league.
    vectors
        Whether the scores are of vectors. The truths are then multivariate normal.

    Returns
    -------
    Comparison
        Its ``verdict`` sums up the properties, the dilemma and the power, and its tables have the
        numbers.

    References
    ----------
    - Holzmann and Klar (2017). Focusing on regions of interest in forecast evaluation. *Annals of
      Applied Statistics* 11.
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.

    Examples
    --------
    >>> small = ["replications=20", "sweep.r=[1]"]
    >>> found = compare("linear", experiment="example", overrides=small, workers=1)
    >>> found.propriety.loc[0, ["score", "property", "verdict"]].tolist()
    ['linear', 'proper', 'violated']
    """
    pool = Pool(workers, scheduler)
    given: list[Any] = [
        each for part in scores for each in (part if isinstance(part, list | tuple) else [part])
    ]
    with imports.LENT:
        bench = Bench(
            given, overrides, experiment, read_plugins(plugins), newer=newer, vectors=vectors
        )
        with pool:
            return bench.run(pool, None if out is None else Path(out).absolute(), Observer())
