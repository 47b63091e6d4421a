"""Whose the files in a folder are. Only those that simstudy wrote may be replaced or deleted."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from simstudy.errors import InputError

CAPTION = ".caption.txt"
_PLOTTED = re.compile(rb"(/Creator \(|<dc:title>|Software\0)simstudy plot")
_RECORD_KEYS = {"format", "name", "config", "versions", "rows"}
_PAGE = b"body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b;"
_SCOREBOARD = b"Written by `simstudy reproduce`."
_PICTURE = b"pHYs\x00\x00\x1a%\x00\x00\x1a%"  # 170 dots an inch


def record_in(folder: Path) -> dict[str, Any] | None:
    """That of the run whose results are there."""
    try:
        record = json.loads((folder / "run.json").read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and record.keys() >= _RECORD_KEYS else None


def is_ours(path: Path) -> bool:
    """By its content, since a record may be lost, and a file of ours may have been saved over."""
    try:
        with path.open("rb") as file:
            start = file.read(4096)
        if path.name.endswith(CAPTION):
            stem = path.name.removesuffix(CAPTION)
            return any(_is_plotted(path.with_name(stem + end)) for end in (".pdf", ".svg", ".png"))
        match path.suffix:
            case ".pdf" | ".svg" | ".png" if _is_plotted(path):
                return True
            case ".json":
                return record_in(path.parent) is not None
            case ".csv" if path.stem in ("table", "samples"):
                return b",statistic,value" in start and record_in(path.parent) is not None
            case ".csv" if path.stem == "verdicts":
                return start.startswith(b"source,item,experiment,kind,row,column,printed,ours,")
            case ".csv":
                return b"score," in start.partition(b"\n")[0] and is_ours(
                    path.with_name("compare.html")
                )
            case ".html":
                return _PAGE in start
            case ".md":
                return _SCOREBOARD in start
            case ".png":  # With a palette, and none of the text that plotting libraries add.
                return start[25:26] == b"\x03" and _PICTURE in start and b"tEXt" not in start
            case ".pdf":
                content, twin = path.read_bytes(), path.with_suffix(".png")
                is_alike = b"/Creator (Matplotlib" in content and b"/CreationDate" not in content
                return is_alike and (is_ours(twin) or not twin.exists())
    except OSError:
        pass
    return False


def _is_plotted(path: Path) -> bool:
    return path.is_file() and _PLOTTED.search(path.read_bytes()) is not None


def refuse_others(paths: Iterable[Path]) -> None:
    """Raise if someone else's file is at any of the paths."""
    there = (path for path in paths if path.exists() or path.is_symlink())
    if others := [str(path) for path in there if not is_ours(path)]:
        them = "them" if others[1:] else "it"
        raise InputError(
            f"simstudy did not write {', '.join(others[:4])}, and will not replace {them}. Choose "
            f"another folder with --out, or move {them} away."
        )
