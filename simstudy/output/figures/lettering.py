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
    """Return the width of the text's longest line."""
    font = FontProperties(size=100)
    font_file = str(findfont(font))
    lengths = (sum(_advance(letter, font_file) for letter in line) for line in text.split("\n"))
    return max(lengths) * _HINTING * size / 7200  # Measured at 100 points, with 72 to the inch.


@functools.cache
def _advance(letter: str, file: str) -> float:
    """Return the width of a letter at 100 points. `file` only keeps the cache apart by font.

    The letter is measured between two bars, since a space alone has no extent.
    """
    font = FontProperties(size=100)
    with_letter, without_letter = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{letter}|", "||")
    )
    return float(with_letter - without_letter)


def wrapped(text: str, room: float, size: float) -> str:
    """Break the text into lines that fit. A word is cut only if it is longer than a line."""
    lines = []
    for paragraph in text.split("\n"):
        if width(paragraph, size) <= room:
            lines.append(paragraph.lstrip())
            continue
        line = ""
        for word in paragraph.split():
            if line and width(f"{line} {word}", size) > room:
                lines.append(line)
                line = ""
            line = f"{line} {word}".lstrip()
            while len(line) > 1 and width(line, size) > room:
                letters_that_fit = max(int(len(line) * room / width(line, size)) - 1, 1)
                # Cut after a hyphen or the like, if the second half of what fits has one.
                second_half = letters_that_fit // 2, letters_that_fit
                hyphen = max(line.rfind(mark, *second_half) for mark in "-_–/")
                cut = hyphen + 1 if hyphen >= 0 else letters_that_fit
                lines.append(line[:cut])
                line = line[cut:]
        lines.append(line)
    return "\n".join(lines)


def balanced(text: str, room: float, size: float) -> str:
    """As `wrapped`, but with lines of about one length, so that no word of a title stands alone."""
    best = wrapped(text, room, size)
    while best.count("\n") > text.count("\n"):
        narrower = wrapped(text, 0.97 * width(best, size), size)
        is_worse = narrower.count("\n") > best.count("\n") or narrower.split() != best.split()
        if is_worse or narrower == best:
            break
        best = narrower
    return best


def literal(text: str) -> str:
    """Keeps Matplotlib from reading a label as mathematics."""
    return text.replace("$", r"\$")
