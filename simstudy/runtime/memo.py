"""Results that are kept by the object that they belong to, and end with it."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")
_ABSENT = object()


class Memo:
    """Keeps the `size` results that were used last."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._kept: dict[Hashable, Any] = {}

    def recall(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return the result that is kept under the key, or else make it and keep it."""
        kept = self._kept.pop(key, _ABSENT)
        value: T = make() if kept is _ABSENT else kept
        if len(self._kept) >= self._size:
            self._kept.pop(next(iter(self._kept)), None)
        self._kept[key] = value
        return value

    def forget(self, key: Hashable) -> Any:
        return self._kept.pop(key)
