"""One look for every figure. Each series differs in colour, dashes and marker, so grey works."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

RC: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 3.4,
    "pdf.fonttype": 42,
    "text.usetex": False,
}

# The palette of Okabe and Ito, with two colours of Paul Tol's in place of its faint yellow.
_COLOURS = {
    "black": "#000000",
    "vermilion": "#D55E00",
    "blue": "#0072B2",
    "green": "#009E73",
    "orange": "#E69F00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "grey": "#777777",
    "indigo": "#332288",
    "wine": "#882255",
}
_FURTHER_COLOURS = (
    "#117733",
    "#6699CC",
    "#999933",
    "#AA4499",
    "#663333",
    "#225555",
    "#EE3377",
    "#44AA99",
)
_DASHES = (
    (),
    (5, 1.5),
    (1, 1.2),
    (5, 1.2, 1, 1.2),
    (2.5, 1.2),
    (4, 1, 1, 1, 1, 1),
    (9, 1.5),
    (1, 2.6),
    (8, 1.2, 2.5, 1.2),
    (2.5, 1, 2.5, 1, 1, 1),
    (3, 3),
)
_MARKERS = "os^Dv<>PXh*"
_SCORE_ORDER = ("LogS", "CSL", "CL", "twCRPS", "PWL", "wCRPS", "wsCRPS", "CRPS", "LRT")
_NEWER_SCORES = ("SCRPS", "swCRPS", "vrCRPS", "cQS", "cSphS")
_FIXED = {name: k for k, name in enumerate(_SCORE_ORDER)} | {
    name: k for k, name in enumerate(_NEWER_SCORES, 12)
}


@dataclass(frozen=True)
class Look:
    colour: str
    dashes: tuple[float, ...]
    marker: str


def colour(name: str) -> str:
    return _COLOURS.get(name, name)


def _look(number: int) -> Look:
    colours = [*_COLOURS.values(), *_FURTHER_COLOURS]
    return Look(
        colours[number % len(colours)],
        _DASHES[number % len(_DASHES)],
        _MARKERS[number % len(_MARKERS)],
    )


def looks(labels: Iterable[str]) -> dict[str, Look]:
    """A published score has its own look in every figure; other series take the rest in order."""
    names = list(dict.fromkeys(labels))
    fixed = {name: _FIXED[name] for name in names if name in _FIXED}
    free = (k for k in itertools.count() if not fixed or k not in _FIXED.values())
    return {name: _look(fixed[name] if name in fixed else next(free)) for name in names}


def literal(text: str) -> str:
    """Keeps Matplotlib from reading a label as mathematics."""
    return text.replace("$", r"\$")
