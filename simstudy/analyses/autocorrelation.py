"""The autocorrelation of scores, or of their differences, from one case, or time, to the next."""

import itertools
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simstudy import diagnostics
from simstudy.analyses.base import Analysis, Measure, check_known, gap
from simstudy.errors import InputError
from simstudy.experiment.cases import Block, Cases
from simstudy.experiment.grid import Experiment
from simstudy.experiment.statistic import Statistic, Statistics
from simstudy.inference import summaries
from simstudy.numerics.arrays import Array
from simstudy.runtime.host import collected


class Autocorrelation(Analysis):
    """With several replications, each row is the mean over them."""

    of: Literal["differences", "scores"] = "differences"
    pairs: list[tuple[str, str]] | None = None
    """Every pair by default."""
    lags: Annotated[int, Field(ge=1, le=10_000)] = 20
    uses_scores = True

    def check(self, cases: Cases, n: int) -> None:
        experiment = cases.experiment
        super().check(cases, n)
        if self.of == "scores" and self.pairs is not None:
            raise InputError("pairs: they have no use with 'of: scores'. Remove one of the two.")
        series = self._series(experiment)
        check_known("pairs", itertools.chain(*series), experiment.forecasters)
        if not series:
            raise InputError("of: differences need two forecasters. Add one, or use 'of: scores'.")
        distinct = set(map(frozenset, series))
        if len(distinct) < len(series) or any(len(set(names)) < len(names) for names in series):
            raise InputError("pairs: list each pair of two different forecasters once.")
        cases.require_size(
            self.lags < n, f"lags: with n={n}, it must be at most {n - 1}. Lower it."
        )

    def statistics(self) -> Statistics:
        stems = {"mark": "stem", "lines": None, "panels": ["score", "forecaster", "versus"]}
        return {
            "autocorrelation": Statistic(
                layout=stems | {"xlabel": "Lag", "ylabel": "Autocorrelation"}, bounds=(-1, 1)
            )
        }

    def measure(self, block: Block) -> Iterator[Measure]:
        series = self._series(block.experiment)
        forecasters = list(dict.fromkeys(itertools.chain(*series)))
        lags = range(self.lags + 1)
        for score in self.chosen_scores(block.experiment):
            for setting in block.scored_settings(score, forecasters):
                scores = {name: setting.score(score, name) for name in forecasters}
                if any(map(np.ma.isMaskedArray, scores.values())):
                    raise InputError(
                        f"score '{score}' is restricted to some cases, so it has no lags. Leave it "
                        "out of the analysis's scores, or use outcome_weighted."
                    )
                for names in series:
                    values, gaps = self._correlations(
                        block.observations({name: scores[name] for name in names}, by_case=False)
                    )
                    labels = dict(zip(("forecaster", "versus"), names, strict=False), score=score)
                    summary = summaries.mean(np.ma.masked_invalid(values))
                    yield Measure(
                        setting.points,
                        "autocorrelation",
                        summary,
                        positions=lags,
                        **labels,  # type: ignore[arg-type]
                    )
                    for cause, number in gaps.items():
                        cause = f"samples with no autocorrelation: {cause}"
                        yield from gap(setting.points, cause, number, **labels)

    def _series(self, experiment: Experiment) -> list[tuple[str, ...]]:
        """One forecaster for a series of scores, and two for one of differences."""
        size = 1 if self.of == "scores" else 2
        every = itertools.combinations(self.chosen_forecasters(experiment), size)
        return list(every if self.pairs is None else self.pairs)

    def _correlations(self, scores: list[Array]) -> tuple[Array, dict[str, int]]:
        """NaN where there is none, and the count of such samples by cause."""
        replications, n = scores[0].shape
        values = np.full((replications, self.lags + 1), np.nan)
        if n <= self.lags:
            return values, {"too few cases": replications}
        finite = np.isfinite(scores).all(axis=(0, 2))
        if finite.any():
            with collected():
                parts = (part[finite] for part in scores)
                values[finite] = diagnostics.autocorrelation(*parts, lags=self.lags)
        constant = finite & np.isnan(values[:, 0])
        return values, {
            "an infinite score": int((~finite).sum()),
            "a constant series": int(constant.sum()),
        }
