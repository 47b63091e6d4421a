"""The signs by which the files of the releases that wrote no stamps are known."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy.output.results.stamps import PICTURES, stamp_of

CAPTION = ".caption.txt"
_PLOTTED = re.compile(rb"(/Creator \(|<dc:title>|Software\0)simstudy plot")
_PAGE = b"body { font: 15px/1.5 system-ui, sans-serif; color: #1b1b1b;"
_SCOREBOARD = b"Written by `simstudy reproduce`."
_VERDICTS = b"source,item,experiment,kind,row,column,printed,ours,"
_DOTS_PER_INCH = 170
_POINTS_PER_INCH = 72
_RESOLUTION = b"pHYs\x00\x00\x1a%\x00\x00\x1a%"  # 170 dots an inch
_PAGE_SIZE = re.compile(rb"/MediaBox \[ 0 0 ([\d.]+) ([\d.]+) \]")


def figures_beside(caption: Path) -> list[Path]:
    stem = caption.name.removesuffix(CAPTION)
    return [caption.with_name(stem + suffix) for suffix in PICTURES]


def is_released(path: Path, record: Mapping[str, Any] | None) -> bool:
    """Whether a release without stamps wrote the file. `record` is its folder's `run.json`."""
    if path.name.endswith(CAPTION):
        return any(map(_is_plotted, figures_beside(path)))
    if path.suffix in PICTURES and _is_plotted(path):
        return True
    start = _content(path, 4096)
    if path.suffix in (".html", ".md"):
        return _PAGE in start or _SCOREBOARD in start
    if record and "checksums" in record:
        return False  # The other signs are weak, and this folder is of a later release.
    match path.suffix:
        case ".csv" if path.stem in ("table", "samples"):
            return b",statistic,value" in start and record is not None
        case ".csv" if path.stem == "verdicts":
            return start.startswith(_VERDICTS) and is_released(path.with_name("report.html"), None)
        case ".csv":
            page = path.with_name("compare.html")
            return b"score," in start.partition(b"\n")[0] and is_released(page, None)
        case ".png":  # With a palette, and none of the text that plotting libraries add.
            return start[25:26] == b"\x03" and _RESOLUTION in start and b"tEXt" not in start
        case ".pdf":
            return _is_of_a_run(path, record)
    return False


def _is_of_a_run(pdf: Path, record: Mapping[str, Any] | None) -> bool:
    """Whether a PDF is a figure of a run.

    Anyone's Matplotlib can write a similar file, so the PNG beside it or the record has to agree.
    """
    content = _content(pdf)
    twin = pdf.with_suffix(".png")
    size = _PAGE_SIZE.search(content)
    if not size or b"/Creator (Matplotlib" not in content or b"/CreationDate" in content:
        return False
    if not twin.exists():
        return record is not None and pdf.stem in record.get("figures", ())
    header = _content(twin, 24)
    pixels = int.from_bytes(header[16:20]), int.from_bytes(header[20:24])
    return bool(stamp_of(twin) or is_released(twin, record)) and all(
        abs(float(points) * _DOTS_PER_INCH / _POINTS_PER_INCH - dots) < 1.5
        for points, dots in zip(size.groups(), pixels, strict=True)
    )


def _is_plotted(path: Path) -> bool:
    return _PLOTTED.search(_content(path)) is not None


def _content(path: Path, size: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""
