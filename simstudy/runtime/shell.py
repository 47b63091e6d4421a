"""Commands in messages, which the user can paste into bash, zsh or PowerShell."""

import os
import re
import shlex

_PLAIN = re.compile(r"[\w+./:-][\w+=./:-]*")
_ACTIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`\\]|!(?!=)')


def quoted(word: str) -> str:
    """Quote a word as one argument. Windows PowerShell loses any double quotes inside it."""
    if _PLAIN.fullmatch(word):
        return word
    if "'" not in word:
        return f"'{word}'"
    if not _ACTIVE_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    if os.name == "nt":
        return "'" + word.replace("'", "''") + "'"
    return shlex.quote(word)
