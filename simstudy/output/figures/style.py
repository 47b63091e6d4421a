"""One look for every figure. Each series differs in colour, dashes and marker, so grey works."""

import itertools
import re
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style

from simstudy.errors import InputError, suggestion
from simstudy.runtime.host import collected, warn

_RC: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "axes.titlesize": "medium",
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "pdf.fonttype": 42,
    "svg.hashsalt": "simstudy",
}
# Whatever the style: labels are plain text, and a figure has the width that was asked for.
_ALWAYS: dict[Any, Any] = {"text.usetex": False, "text.parse_math": True, "savefig.bbox": None}
_SIZED = (
    "axes.titlesize",
    "axes.labelsize",
    "xtick.labelsize",
    "ytick.labelsize",
    "legend.fontsize",
)
_WEIGHTED = ("lines.linewidth", "lines.markersize")
_LOCK = threading.RLock()  # Matplotlib's settings are global.
_INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0, "pt": 1 / 72.27}

# The palette of Okabe and Ito, without its faint yellow, and then colours of Paul Tol's.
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
    "forest": "#117733",
    "steel": "#6699CC",
    "olive": "#999933",
    "violet": "#AA4499",
    "brown": "#663333",
    "pine": "#225555",
    "magenta": "#EE3377",
    "teal": "#44AA99",
}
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
_FIXED = {name: number for number, name in enumerate(_SCORE_ORDER)}
"""The number of each published score's look."""
_FIXED |= {name: number for number, name in enumerate(_NEWER_SCORES, 12)}


@dataclass(frozen=True)
class Look:
    colour: str
    dashes: tuple[float, ...]
    marker: str


@dataclass(frozen=True)
class Printing:
    """How figures are to be printed. What is None is left to the figure or the style."""

    width: float | None = None
    """In inches."""
    font_size: float | None = None
    style: Mapping[Any, Any] = field(default_factory=dict)
    is_bare: bool = False

    @classmethod
    def of(
        cls, width: str | None, font_size: float | None, style: str | Path | None, *, bare: bool
    ) -> "Printing":
        if font_size is not None and not (
            isinstance(font_size, int | float) and 4 <= font_size <= 40
        ):
            raise InputError(f"The font size is in points, from 4 to 40, and not {font_size!r}.")
        settings = {} if style is None else _style(str(style))
        inches = None if width is None else _inches(width)
        return cls(inches, font_size, settings, bare)

    @contextmanager
    def applied(self) -> Iterator[None]:
        sizes: dict[Any, Any] = {}
        if self.font_size:
            sizes = {"font.size": self.font_size, **dict.fromkeys(_SIZED, "medium")}
        # A missing glyph or a tight fit is no reason to alarm the user.
        with (
            _LOCK,
            mpl.style.context(["default", {**_RC, **self.style, **sizes, **_ALWAYS}]),
            collected(),
        ):
            yield

    @contextmanager
    def thinned(self, weight: float) -> Iterator[None]:
        """Within `applied`, scale the lines and markers, unless the user's style sets them."""
        sizes: dict[Any, Any] = {
            key: weight * _RC[key] for key in _WEIGHTED if key not in self.style
        }
        with mpl.rc_context(sizes):
            yield


def _inches(width: object) -> float:
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(mm|cm|in|pt)\s*", str(width).lower())
    if not found:
        raise InputError(f"The width {width!r} needs a unit. Write 85mm, 8.5cm, 3.3in or 240pt.")
    number, unit = found.groups()
    inches = float(number) * _INCHES[unit]
    if not 30 <= 25.4 * inches <= 1000:
        raise InputError(f"The width {width} is not from 30mm to 1000mm. Check its unit.")
    return inches


def _style(name: str) -> dict[Any, Any]:
    path = Path(name).expanduser()
    if not path.is_file():
        if name not in mpl.style.available:
            public = (style for style in mpl.style.available if not style.startswith("_"))
            hint = suggestion(name, public)
            raise InputError(f"'{name}' is neither a file nor a style of Matplotlib's. {hint}")
        return dict(mpl.style.library[name])
    try:
        settings = dict(mpl.rc_params_from_file(path, True, use_default_template=False))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path.name} is not a valid Matplotlib style: {error}") from None
    if not settings:
        raise InputError(f"{path.name} sets nothing. Write lines such as 'font.family: serif'.")
    if settings.get("text.usetex"):
        warn(f"{path.name}: text.usetex is not followed, since labels are plain text.")
    return settings


def colour(name: str) -> str:
    return _look(list(_COLOURS).index(name)).colour


def _look(number: int) -> Look:
    """Return the look of that number. A style's own cycle of colours replaces the palette."""
    colours = list(_COLOURS.values())
    if (cycle := mpl.rcParams["axes.prop_cycle"]) != mpl.rcParamsDefault["axes.prop_cycle"]:
        colours = cycle.by_key().get("color", colours)
    return Look(
        colours[number % len(colours)],
        _DASHES[number % len(_DASHES)],
        _MARKERS[number % len(_MARKERS)],
    )


def places(forecasters: Iterable[str], colours: Mapping[str, str]) -> dict[str, int]:
    """The number of each forecaster's look, which it keeps in all figures."""
    chosen = {name: list(_COLOURS).index(colour_name) for name, colour_name in colours.items()}
    free = (number for number in itertools.count() if number not in chosen.values())
    return chosen | {name: next(free) for name in forecasters if name not in chosen}


def looks(labels: Iterable[str], numbers: Mapping[str, int] = {}) -> dict[str, Look]:
    """Give each label a look.

    Published scores and the labels in `numbers` have a fixed one. Others take the rest in order.
    """
    names = list(dict.fromkeys(labels))
    known = {**_FIXED, **numbers}
    fixed = {name: known[name] for name in names if name in known}
    taken = set(fixed.values())
    if any(name in _FIXED for name in fixed):
        # Beside a published score, no other label may look like one.
        taken.update(_FIXED.values())
    free = (number for number in itertools.count() if number not in taken)
    return {name: _look(fixed[name] if name in fixed else next(free)) for name in names}
