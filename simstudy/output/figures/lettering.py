"""Text that is measured, and broken into lines that fit. Lengths are in inches."""

import functools

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.textpath import text_to_path

_LINE_SPACING = 1.25
_HINTING = 1.05
"""On a screen, letters are rounded to whole pixels, and may come out this much wider."""


def points(setting: str = "font.size") -> float:
    """The size of one kind of text in the present style."""
    size = mpl.rcParams[setting]  # type: ignore[index]
    return float(FontProperties(size=size).get_size_in_points())


def height(lines: float, size: float) -> float:
    return lines * _LINE_SPACING * size / 72


def width(text: str, size: float) -> float:
    """Of its longest line."""
    font = FontProperties(size=100)
    key = str(findfont(font))
    lengths = (sum(_advance(letter, key) for letter in line) for line in text.split("\n"))
    return max(lengths) * _HINTING * size / 7200


@functools.cache
def _advance(letter: str, file: str) -> float:
    font = FontProperties(size=100)
    both, bars = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{letter}|", "||")
    )
    return float(both - bars)


def wrapped(text: str, room: float, size: float) -> str:
    """With further line breaks. A word is cut only if it does not fit on a line of its own."""
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in [paragraph] if width(paragraph, size) <= room else paragraph.split():
            if line and width(f"{line} {word}", size) > room:
                lines.append(line)
                line = ""
            line = f"{line} {word}".lstrip()
            while len(line) > 1 and width(line, size) > room:
                fit = max(int(len(line) * room / width(line, size)) - 1, 1)
                cut = max(line.rfind(mark, fit // 2, fit) for mark in "-_–/") + 1 or fit
                lines.append(line[:cut])
                line = line[cut:]
        lines.append(line)
    return "\n".join(lines)


def literal(text: str) -> str:
    """Keeps Matplotlib from reading a label as mathematics."""
    return text.replace("$", r"\$")
