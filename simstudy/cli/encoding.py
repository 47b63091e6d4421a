"""Text for a terminal or a file whose encoding may lack some of its characters."""

import codecs
import os
import sys
import unicodedata

_ALIKE = {"−": "-", "–": "-", "’": "'", "×": "x", "±": "+/-", "≤": "<=", "≥": ">=", "…": "..."}


def spell_out_the_rest() -> None:
    """From now on, spell out the characters that the output's encoding lacks, such as σ or ±."""
    codecs.register_error("simstudy", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="simstudy")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER "):
        return name.rpartition(" ")[2].lower(), error.start + 1
    return _ALIKE.get(character, ascii(character)[1:-1]), error.start + 1


def keeps_unicode() -> bool:
    """Whether output arrives as UTF-8. PowerShell may recode what it redirects."""
    is_utf8 = codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8"
    return is_utf8 and (os.name != "nt" or sys.stdout.isatty())


def redirect_as_utf8() -> None:
    """Write redirected output as UTF-8. Windows would write it in its own code page."""
    if not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
