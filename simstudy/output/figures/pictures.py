"""A figure as the content of a file. Equal figures give equal bytes."""

import io
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from simstudy.output.figures import lettering
from simstudy.output.figures.style import Printing

DPI = 170
PRINT_DPI = 600
MAKER = "simstudy"
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"Creator": MAKER, "CreationDate": None},
    "svg": {"Creator": MAKER, "Date": None},
    "png": {"Software": MAKER},
}
FORMATS = tuple(_METADATA)


def rendered(figure: Figure) -> dict[str, bytes]:
    """The files that a run writes, by their suffix."""
    png, pdf = io.BytesIO(), io.BytesIO()
    with Printing().applied():
        canvas = FigureCanvasAgg(figure)
        settle(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
        _with_palette(picture).save(png, "png", dpi=(DPI, DPI))
        figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
    return {".png": png.getvalue(), ".pdf": pdf.getvalue()}


def printed(figure: Figure, printing: Printing, format: str, dpi: float = PRINT_DPI) -> bytes:
    content = io.BytesIO()
    with printing.applied():
        settle(figure)
        figure.savefig(content, format=format, dpi=dpi, metadata=_METADATA[format])
    return content.getvalue()


def settle(figure: Figure) -> None:
    """Lay the panels out once and for all, with no title or label longer than its panel."""
    if not (engine := figure.get_layout_engine()):
        return
    for _ in range(3):
        engine.execute(figure)
        if not _broke_lines(figure):
            break
    figure.set_layout_engine(None)  # With "none", saving would first draw it once more.
    # The solver's last digits vary from run to run, enough to move a line by a pixel.
    for axes in figure.axes:
        left, bottom, width, height = np.round(axes.get_position().bounds, 5)
        axes.set_position((left, bottom, width, height))


def _broke_lines(figure: Figure) -> bool:
    """Wrap each title and label that is longer than its panel, and say whether any was."""
    has_changed = False
    for axes in figure.axes:
        width, height = axes.get_position().size * figure.get_size_inches()
        for text, room in (
            (axes.title, width),
            (axes.xaxis.label, width),
            (axes.yaxis.label, height),
        ):
            given = text.get_text().replace(r"\$", "$")
            lines = lettering.wrapped(given, room + 0.08, float(text.get_fontsize()))
            has_changed |= lines != given
            text.set_text(lettering.literal(lines))
    return has_changed


def _with_palette(picture: Image.Image) -> Image.Image:
    """Reduce the picture to 256 colours, which makes its file a third of the size.

    Averaging would tint the paper, so its colour is set back to white.
    """
    reduced = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    palette = np.reshape(reduced.getpalette() or [], (-1, 3))
    palette[np.asarray(reduced)[0, 0]] = 255
    reduced.putpalette(palette.ravel().tolist())
    return reduced
