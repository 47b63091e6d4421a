"""`simstudy plot`"""

from argparse import Namespace

from simstudy.errors import InputError
from simstudy.output.results.unstamped import CAPTION
from simstudy.runtime.host import warn
from simstudy.study.opening import load


def main(arguments: Namespace) -> int:
    result = load(arguments.folder)
    out = arguments.out or arguments.folder / "print"
    if len(result.samples) < result.record["samples"]:
        warn("samples.csv is absent, so figures of single cases cannot be drawn. Run it again.")
    options = {
        key: getattr(arguments, key) for key in ("width", "font_size", "format", "style", "bare")
    }
    if not (figures := result.plot(out, **options)):
        raise InputError(f"{arguments.folder} has nothing to draw. Try 'simstudy table'.")
    caption = f" and {CAPTION}" if arguments.bare else ""
    for name in figures:
        print(f"Wrote {out / name}.{arguments.format}{caption}")
    return 0
