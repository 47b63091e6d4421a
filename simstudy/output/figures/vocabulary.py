"""What a figure needs to know of the experiment."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from simstudy.experiment.statistic import Shown, Statistic
from simstudy.output.figures.curves import Curve
from simstudy.output.naming import Naming


@dataclass(frozen=True)
class Vocabulary:
    shown: Shown
    naming: Naming
    looks: Mapping[str, int]

    def of(self, series: Curve) -> Statistic:
        """Return the series' statistic. A mean score gets the bounds of its score."""
        name = series.row["statistic"]
        bounds = self.shown.bounds(name, series.row["score"])
        return replace(self.shown.statistic(name), bounds=bounds)
