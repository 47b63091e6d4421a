"""What readers see in place of the labels in a results table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from simstudy.experiment.rows import NAME_COLUMNS, level_text


@dataclass(frozen=True)
class Naming:
    names: Mapping[str, str]
    pair: str = "{} against {}"

    def of(self, label: object) -> str:
        return self.names.get(str(label), str(label))

    def level(self, axis: str, value: Any) -> str:
        """Under the heading of its axis."""
        text = level_text(value)
        plain = f"{value:,}" if axis == "n" else self.of(text) if text is value else text
        return self.names.get(f"{axis} = {text}", plain)

    def title(self, setting: Mapping[str, Any]) -> str:
        """Of the rows that have these values in these columns."""
        words = []
        for column, value in setting.items():
            if column not in NAME_COLUMNS:
                shown = self.level(column, value)
                is_named = column != "n" and shown != level_text(value)
                words.append(shown if is_named else f"{self.of(column)} = {shown}")
            elif column == "forecaster" and setting.get("versus"):
                words.append(self.pair.format(self.of(value), self.of(setting["versus"])))
            elif column == "versus":
                words += [f"against {self.of(value)}"] * bool(value and "forecaster" not in setting)
            elif value != "":
                words.append(self.of(value))
        return ", ".join(words)
