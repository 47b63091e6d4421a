"""The command line: arguments, progress and messages."""

import atexit
import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any

from simstudy.cli.arguments import parse
from simstudy.cli.encoding import spell_out_the_rest
from simstudy.errors import InputError

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 if a reproduction fails, 2 for bad input and 130 if interrupted."""
    if argv is None:
        spell_out_the_rest()
    arguments = parse(sys.argv[1:] if argv is None else argv)
    if argv is None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings(), import_module("simstudy.language.imports").LENT:
            warnings.showwarning = _show_warning
            status: int = _command(arguments.command, is_alone=argv is None).main(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. Run the same command again to carry on.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status


def _command(name: str, *, is_alone: bool) -> ModuleType:
    """In a process of our own, the libraries' objects are not searched for garbage: it is slow."""
    if is_alone:
        gc.disable()
        atexit.register(gc.freeze)
    module = import_module(f"simstudy.cli.{name}")
    if is_alone:
        gc.freeze()
        gc.enable()
    return module


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
