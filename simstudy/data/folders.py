"""The files in some folders: those that may hold a table, and the others."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from simstudy.data.reading import no_such_file
from simstudy.errors import InputError

DOCUMENT = "It is not a table."
"""The cause for which a README, say, is not read."""
_TABLES = (".csv", ".tsv", ".parquet", ".pq", ".xlsx", ".arrow", ".feather", ".ipc")
_DOCUMENTS = (
    *(".md", ".rst", ".html", ".pdf", ".png", ".svg", ".jpg", ".yml", ".yaml", ".toml", ".cff"),
    *(".py", ".r", ".rmd", ".ipynb", ".sh", ".log", "license", "licence", "readme", "makefile"),
)
_HUB_FOLDERS = ("model-output", "data-processed")


@dataclass(frozen=True)
class File:
    path: Path
    folders: tuple[str, ...] = ()
    """The folders that lead to the file from the one that the user named."""
    is_named: bool = False
    """Whether the user named the file itself."""

    @property
    def is_table(self) -> bool:
        """Whether the file is surely meant as a table. One such as notes.txt may be a table too."""
        return self.is_named or self._ends_in(_TABLES)

    @property
    def is_document(self) -> bool:
        return not self.is_named and self._ends_in(_DOCUMENTS)

    @property
    def partitions(self) -> dict[str, str]:
        """The columns that its folders stand for, as target=flu does."""
        parts = (folder.partition("=") for folder in self.folders)
        return {unquote(name): unquote(label) for name, sign, label in parts if name and sign}

    def _ends_in(self, endings: tuple[str, ...]) -> bool:
        return self.path.name.lower().removesuffix(".gz").endswith(endings)


def files_in(paths: Sequence[Path], is_passed_over: Callable[[Path], bool]) -> dict[str, File]:
    """List each file once, named as folder/file. In a forecast hub, list only the forecasts."""
    found: dict[Path, File] = {}
    for path in paths:
        if not path.exists():
            raise no_such_file(path)
        path = Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps its own name)
        files = [File(path, is_named=True)]
        if path.is_dir():
            files = [file for file in _below(path) if not is_passed_over(file.path)]
            if all(file.is_document for file in files):
                raise InputError(
                    f"There is no table in the folder {path.name}: no CSV, Parquet, Arrow or xlsx "
                    "file."
                )
        for file in files:
            found.setdefault(file.path.resolve(), file)
    files = list(found.values())
    depth = 1 if len({file.path.parent for file in files}) == 1 and not paths[0].is_dir() else 2
    while max(Counter(file.path.parts[-depth:] for file in files).values()) > 1:
        depth += 1
    return {"/".join(file.path.parts[-depth:]): file for file in files}


def _below(folder: Path) -> list[File]:
    """List the files below a folder in order of name, with those behind a link last."""
    root = next((folder / name for name in _HUB_FOLDERS if (folder / name).is_dir()), folder)
    # A link to a folder above would lead round in a circle, or out to the outcomes.
    seen = set(root.resolve().parents)
    starts = [root]
    found = list[Path]()
    for start in starts:
        found += sorted(_walk(start, seen, starts), key=lambda file: (file.is_symlink(), file))
    return [File(file, file.parent.relative_to(root).parts) for file in found]


def _walk(folder: Path, seen: set[Path], links: list[Path]) -> Iterator[Path]:
    """The files below a folder that is not among the `seen`. Links to folders go to `links`."""
    if folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from None
    for entry in entries:
        if entry.name.startswith((".", "~$")):
            continue
        if not entry.is_dir():
            yield entry
        elif entry.is_symlink():
            links.append(entry)
        elif not entry.name.startswith("__"):
            yield from _walk(entry, seen, links)
