"""Opens a stored result, of this release or an earlier one."""

from pathlib import Path

from simstudy.output.results.result import Result, read, with_additions


def is_comparison(folder: Path) -> bool:
    """Whether `compare` wrote the folder. It then holds several runs, and is none itself."""
    return (folder / "league.csv").exists() and not (folder / "run.json").exists()


def load(folder: str | Path) -> Result:
    """Open the results that a run wrote.

    Parameters
    ----------
    folder
        The one that holds `table.csv` and `run.json`, from this release or an earlier one.

    Returns
    -------
    Result
        As the run returned it.
    """
    result = read(folder)
    if "shown" in result.record:
        return result
    from simstudy.study.migration import additions  # Only these results need the analyses.

    return with_additions(result, additions(result))
