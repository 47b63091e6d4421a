"""`simstudy plot`"""

from argparse import Namespace

from simstudy.errors import InputError
from simstudy.output.figures.style import Printing
from simstudy.output.results.result import display_of
from simstudy.output.results.unstamped import CAPTION
from simstudy.study.opening import is_comparison, load


def main(arguments: Namespace) -> int:
    folder = arguments.folder
    if is_comparison(folder):
        from simstudy.comparison.stored import runs_in  # A run's figures need not wait for it.

        by_prefix = {f"{name}_": result for name, result in runs_in(folder).items()}
    else:
        by_prefix = {"": load(folder)}
    out = arguments.out or folder / "print"
    printing = Printing.of(
        arguments.width, arguments.font_size, arguments.style, bare=arguments.bare
    )
    caption = f" and {CAPTION}" if arguments.bare else ""
    has_drawn = False
    for prefix, result in by_prefix.items():
        for name in display_of(result).printed(printing, arguments.format, out, prefix):
            print(f"Wrote {out / name}.{arguments.format}{caption}")
            has_drawn = True
    if not has_drawn:
        raise InputError(f"{folder} has nothing to draw. Try 'simstudy table'.")
    return 0
