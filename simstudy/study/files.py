"""Claims a folder, sees what a run would replace there, and saves its files."""

import contextlib
import errno
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from simstudy.config.loading import Composed
from simstudy.config.schema import Config
from simstudy.engine import checkpoints
from simstudy.engine.plan import Plan
from simstudy.engine.runner import Observer
from simstudy.errors import InputError
from simstudy.output.results import overwriting
from simstudy.output.results.overwriting import experiment_of, is_ours, record_in
from simstudy.output.results.result import ENDINGS, PAGE, Place, Result
from simstudy.output.results.stamps import checksum
from simstudy.output.results.stored_tables import csv_text
from simstudy.runtime import atomic
from simstudy.runtime.host import warn
from simstudy.study.notes import reduction

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@dataclass(frozen=True)
class Destination:
    """An experiment, and the place where its results are to be written."""

    composed: Composed
    place: Place
    plan: Plan | None = None
    """The plan, if it is made already. Without it, only the declared figures are known."""

    def paths(self) -> Iterator[Path]:
        """Yield the files that the run has to be free to replace."""
        content = self.composed.content
        folder = self.place.folder
        yield folder / "table.csv"
        yield folder / overwriting.RECORD
        if content.get("data") is not None:  # A simulation can do without its page.
            yield folder / PAGE
        figures = list(content.get("figures", ()))
        if self.plan is None:
            may_keep_draws = True
            axes = list(content.get("sweep", ()))
        else:
            may_keep_draws = self.plan.keeps_draws()
            axes = list(self.plan.experiment.names.axes)
            figures = figures or list(self.plan.statistics())
            axes += {
                role for spec in self.plan.experiment.config.figures.values() for role in spec.added
            }
        if may_keep_draws:
            yield folder / "samples.csv"
        yield from self.place.figures_of(figures, [*axes, "n"])


def check_before_work(destinations: Sequence[Destination], summaries: Iterable[Path] = ()) -> None:
    """Refuse to start work that would replace someone else's file, or a full-size result.

    `summaries` are the files that the command writes besides those of its runs.
    """
    paths = list(summaries)
    for destination in destinations:
        paths += destination.paths()
    overwriting.refuse_others(paths)
    for destination in destinations:
        if would_reduce(destination.composed, destination.place):
            raise InputError(
                f"{destination.place.folder} holds a full-size result, which this reduced run will "
                "not replace. Choose another folder with --out, or run it at full size with --full."
            )


@contextlib.contextmanager
def claimed(folder: Path, observer: Observer | None = None) -> Iterator[None]:
    """Keep other runs out of a folder. The lock ends with the process, however that ends."""
    saved = folder / checkpoints.FOLDER
    lock = FileLock(saved / checkpoints.LOCK, timeout=0)
    try:
        saved.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run. Wait for it to end, or choose another --out. If "
            f"there is none, delete {lock.lock_file}."
        ) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise InputError(
                f"Cannot write to {folder}: {error.strerror}. Choose another --out."
            ) from None
        (observer or Observer()).tell(
            f"The file system of {folder} has no locks. Start no second run into that folder."
        )
    try:
        if lock.is_locked:
            for within in checkpoints.folders(saved):
                atomic.remove_partials(within)
        yield
        if lock.is_locked:  # Not before, as one may be the record of a table that is there.
            atomic.remove_partials(folder)
    finally:
        lock.release()


def would_reduce(composed: Composed, place: Place) -> bool:
    """Whether the run falls short of a full-size result that is stored in the place."""
    stored = record_in(place.folder)
    if stored is None:
        return False
    theirs, ours = stored["config"], composed.content
    is_full = stored.get("full") or (theirs.get("full") and not any(reduction(theirs)))
    sizes = {key: theirs[key] for key in ("replications", "n") if isinstance(theirs.get(key), int)}
    is_smaller = stored["name"] == composed.name and any(reduction(ours | {"full": sizes}))
    return bool(is_full and (is_smaller or any(reduction(ours))))


def replacement(composed: Composed, inputs: Mapping[str, str], place: Place) -> str:
    """Return a warning if the place holds the results of another experiment, or else ''."""
    stored = record_in(place.folder)
    if stored is None:
        return ""
    theirs, ours = stored["config"], composed.portable_content()
    differing = [
        key
        for key in {**theirs, **ours}
        if key not in Config.INCIDENTAL and theirs.get(key) != ours.get(key)
    ]
    if stored.get("inputs", {}) != inputs:
        differing.append("data files")
    if not differing:
        return ""
    return (
        f"This run replaces the results of '{stored['name']}' in {place.folder}, another "
        f"experiment: they differ in {', '.join(differing)}. To keep both, use another --out."
    )


def save(result: Result, place: Place) -> Result:
    """Write the tables, the figures and the record as one set. The result returned lists them."""
    from simstudy.output.figures.pictures import rendered

    figures = result.figures()
    # A simulation has no need of its page, so someone else's file of that name is no obstacle.
    has_page = overwriting.may_replace(place.folder / PAGE)
    if not has_page:
        warn(
            f"simstudy did not write {place.folder / PAGE}, so it stays, and this run has no page."
        )
    tables = {"table.csv": csv_text(result.table).encode()}
    if len(result.samples):
        tables["samples.csv"] = csv_text(result.samples, "%.7g").encode()
    checksums = {name: checksum(content, ".csv") for name, content in tables.items()}
    record = result.record | {"figures": list(figures), "page": has_page, "checksums": checksums}
    pictures = {name: rendered(figure) for name, figure in figures.items()}
    files: dict[Path, bytes | str] = {
        place.figure(name, suffix): content
        for name, by_suffix in pictures.items()
        for suffix, content in by_suffix.items()
    }
    files |= {place.folder / name: content for name, content in tables.items()}
    if has_page:
        from simstudy.output.pages.run_page import page

        shown = {name: (pictures[name][".png"], str(figures[name].get_label())) for name in figures}
        files[place.folder / PAGE] = page(result, shown)
    # The record goes first: an old one without checksums would pass a new table as its own.
    text = json.dumps(record, indent=2, ensure_ascii=False) + "\n"
    earlier = _optional_files(place)
    overwriting.write(
        {place.folder / overwriting.RECORD: text} | files, experiment_of(record), earlier
    )
    for path in earlier - set(files):
        # Where the file system ignores case, Mean.png may be the new mean.png.
        if not any(path.exists() and path.samefile(new) for new in files):
            path.unlink(missing_ok=True)
    return Result(result.table, result.samples, record)


def _optional_files(place: Place) -> set[Path]:
    """Find the stored run's figures, page and samples that nobody has changed or drawn over."""
    if not (record := record_in(place.folder)):
        return set()
    listed = {place.figure(name, end) for name in record.get("figures", ()) for end in ENDINGS}
    optional = {"samples": "samples.csv", "page": PAGE}
    listed |= {place.folder / name for key, name in optional.items() if record.get(key)}
    of_this_run = {experiment_of(record), ""}
    return {path for path in listed if is_ours(path) and overwriting.shown_in(path) <= of_this_run}
