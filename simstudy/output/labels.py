"""The labels that a run has to carry wherever it is shown: that it is reduced, or changed."""

from collections.abc import Iterable

REDUCED = "Reduced run: "
CHANGED = "Changed: "
FULL_HINT = " Use --full for the full size."


def for_readers(labels: Iterable[str]) -> list[str]:
    """The labels of a figure or a printed table, whose reader has no command line."""
    return [label.removesuffix(FULL_HINT) for label in labels]
