"""What readers see in place of the labels in a results table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from simstudy.experiment.rows import NAME_COLUMNS, TEST, level_text


@dataclass(frozen=True)
class Naming:
    names: Mapping[str, str]
    pair: str = "{} against {}"

    def of(self, label: object) -> str:
        return self.names.get(str(label), str(label))

    def level(self, axis: str, value: Any) -> str:
        """Return one level of an axis, as it is shown under the axis's heading."""
        text = level_text(value)
        if axis == "n":
            plain = f"{int(value):,}"
        elif text is value:  # The level is a name, which the user may have replaced.
            plain = self.of(text)
        else:
            plain = text
        return self.names.get(f"{axis} = {text}", plain)

    def title(self, setting: Mapping[str, Any]) -> str:
        """Return the title of the rows that have these values in these columns."""
        words = []
        for column, value in setting.items():
            if value == "" and column not in NAME_COLUMNS:  # Only some analyses have tests.
                continue
            if column not in NAME_COLUMNS:
                shown = self.level(column, value)
                is_named = column != "n" and shown != level_text(value)
                is_named |= column == TEST and isinstance(value, str)
                words.append(shown if is_named else f"{self.of(column)} = {shown}")
            elif column == "forecaster" and setting.get("versus"):
                words.append(self.pair.format(self.of(value), self.of(setting["versus"])))
            elif column == "versus":
                if value and "forecaster" not in setting:
                    words.append(f"against {self.of(value)}")
            elif value != "":
                words.append(self.of(value))
        return ", ".join(words)
