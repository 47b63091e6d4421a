"""Regressions of a forecast distribution on an ensemble: truncated normal, GEV and GPD."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from simstudy.distributions import GEV, GPD, Distribution, Normal, Truncated
from simstudy.errors import InputError
from simstudy.models import score_gradients, training
from simstudy.models.base import Fit, Model, Window
from simstudy.models.minimum_score import SHAPE_LIMITS, Link, Regression
from simstudy.models.training import Members
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import finite_number, require_choice

Criterion = Literal["crps", "ml"]
LocationPredictor = Literal["constant", "mean", "members"]
ScalePredictor = Literal["constant", "mean", "sd", "variance"]


@dataclass(frozen=True)
class _EnsembleRegression(Model):
    criterion: Criterion
    location: LocationPredictor
    scale: ScalePredictor
    link: Link
    threshold: float | None = None
    median_threshold: float | None = None

    def __post_init__(self) -> None:
        require_choice(self.criterion, "fit", get_args(Criterion), type(self).__name__)
        require_choice(self.location, "location", get_args(LocationPredictor), type(self).__name__)
        require_choice(self.scale, "scale", get_args(ScalePredictor), type(self).__name__)
        require_choice(self.link, "link", get_args(Link), type(self).__name__)
        for setting in ("threshold", "median_threshold"):
            if getattr(self, setting) is not None:
                finite_number(getattr(self, setting), setting, type(self).__name__)

    @abstractmethod
    def _regression(self, y: Array, x: Array, s: Array) -> Regression: ...

    @property
    def predictors(self) -> tuple[str, ...]:
        constant = self.location == self.scale == "constant"
        return () if constant and self.median_threshold is None else ("members",)

    def fit(self, window: Window, rng: np.random.Generator, start: Array | None = None) -> Fit:
        y = training.finite_or_missing(window.outcomes, "the outcomes")
        past = coming = None
        if self.predictors:
            past = Members.read(window.predictors)
            coming = Members.read(window.upcoming, like=past)
        x, s = self._design(past, len(y))
        incomplete = np.isnan(y) if past is None else np.isnan(y) | ~past.available
        used = ~incomplete & training.reaches(y, self.threshold)
        if past is not None and self.median_threshold is not None:
            used &= past.median() >= self.median_threshold

        regression = self._regression(y[used], x[used], s[used])
        estimated = [
            regression.intercept is None,
            regression.extra is None,
            self.scale != "constant",
        ]
        training.require_cases(used, 1 + x.shape[1] + sum(estimated))
        estimate = regression.solve(start)

        loc, scale = regression.predict(estimate, *self._design(coming, window.forecast_count))
        gaps = training.gaps_at(np.isnan(scale), "the predicted scale is not a positive number")
        if coming is not None:
            gaps |= training.gaps_at(~coming.available & np.isnan(loc + scale), training.NO_MEMBERS)
        parameters = {"loc": loc, "scale": scale}
        diagnostics = training.case_counts(used, incomplete) | self._named(estimate)
        if regression.extra is None:
            shape = float(estimate[-1])
            parameters["shape"] = np.full_like(loc, shape)
            diagnostics |= {"shape": shape, "shape_at_limit": float(shape in SHAPE_LIMITS)}
        return training.fit_with_gaps(parameters, gaps, diagnostics, estimate)

    def _design(self, members: Members | None, cases: int) -> tuple[Array, Array]:
        """The predictors of the location, in columns, and that of the scale."""
        x, s = np.empty((cases, 0)), np.zeros(cases)
        if members is not None and self.location != "constant":
            x = members.mean()[:, None] if self.location == "mean" else members.filled()
        if members is not None and self.scale != "constant":
            s = members.mean() if self.scale == "mean" else members.variance()
        if self.scale == "sd":
            s = np.sqrt(s)
        return x, s

    def _named(self, estimate: Array) -> dict[str, float]:
        a, *slopes, c, d, _ = estimate.tolist()
        names = ["b"] if self.location == "mean" else [f"b{i + 1}" for i in range(len(slopes))]
        return {"a": a, **dict(zip(names, slopes, strict=True)), "c": c, "d": d}


class NGR(_EnsembleRegression):
    """Nonhomogeneous Gaussian regression: a normal truncated at 0, for wind and gust speeds.

    With ensemble mean X̄ and variance S² (divided by the number of members), μ = a + b·X̄ and
    σ² = c + d·S², where b, c, d ≥ 0 (Thorarinsdottir and Gneiting 2010; Lerch 2012, 4.2.1).

    Parameters
    ----------
    fit
        "crps" for minimum CRPS, "ml" for maximum likelihood.
    location
        "mean" treats the members as exchangeable. "members" gives μ = a + Σ bᵢXᵢ with bᵢ ≥ 0, where
        the mean of the others stands in for a missing member. "constant" gives a.
    scale, link
        link(σ) = c + d·s, where s is the ensemble's "variance", "sd" or "mean", or absent if
        "constant". The link is "square", "identity" or "log" (c, d of either sign).

    References
    ----------
    - Thorarinsdottir and Gneiting (2010). Probabilistic forecasts of wind speed: ensemble model
      output statistics by using heteroscedastic censored regression. *J. R. Stat. Soc. A* 173.
    - Lerch (2012). Verification of probabilistic forecasts for rare and extreme events. Diploma
      thesis, Heidelberg University.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> members = rng.uniform(5, 20, (5000, 1)) + rng.normal(size=(5000, 8))
    >>> outcomes = rng.normal(3 + 0.8 * members.mean(axis=1), 1)
    >>> window = Window(outcomes, {"members": members}, {"members": np.array([[9.0, 11.0] * 4])})
    >>> model = NGR(fit="crps")
    >>> model.fit(window, rng).parameters["loc"].round()
    array([11.])
    """

    def __init__(
        self,
        *,
        fit: Criterion = "crps",
        location: LocationPredictor = "mean",
        scale: ScalePredictor = "variance",
        link: Link = "square",
    ) -> None:
        super().__init__(fit, location, scale, link)

    def _regression(self, y: Array, x: Array, s: Array) -> Regression:
        if (y < 0).any():
            raise InputError(
                f"NGR is truncated at 0, but a training value is {y.min():g}. "
                "Mark a missing value as NaN."
            )
        crps = self.criterion == "crps"
        return Regression(truncated_normal_score(self.criterion), crps, self.link, y, x, s, extra=0)

    def distribution(self, parameters: Mapping[str, Array]) -> Distribution:
        return Truncated(Normal(parameters["loc"], parameters["scale"]), 0.0, np.inf)


def truncated_normal_score(criterion: Criterion) -> score_gradients.Score:
    if criterion == "crps":
        return score_gradients.truncated_normal_crps
    return score_gradients.truncated_normal_nll


class GEVRegression(_EnsembleRegression):
    """A generalised extreme value distribution, constant or regressed on the ensemble.

    μ = a + b·x, link(σ) = c + d·s, and a constant shape ξ between −0.9 and 0.95 (Lerch 2012, 4.2.2
    and 4.6.2).

    Parameters
    ----------
    fit
        "crps" for minimum CRPS, "ml" for maximum likelihood.
    location, scale, link
        As for `NGR`. By default μ and σ are constant.
    threshold
        Train only on the outcomes that are at least this. All cases are still forecast.
    median_threshold
        Train only on the cases whose ensemble median is at least this.

    References
    ----------
    - Lerch (2012). Verification of probabilistic forecasts for rare and extreme events. Diploma
      thesis, Heidelberg University.
    - Lerch and Thorarinsdottir (2013). Comparison of non-homogeneous regression models for
      probabilistic wind speed forecasting. *Tellus A* 65.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> fit = GEVRegression(fit="ml").fit(Window(rng.gumbel(30, 4, 5000), {}, {}), rng)
    >>> fit.parameters["loc"].round(), fit.parameters["scale"].round()
    (array([30.]), array([4.]))
    """

    def __init__(
        self,
        *,
        fit: Criterion = "ml",
        location: LocationPredictor = "constant",
        scale: ScalePredictor = "constant",
        link: Link = "identity",
        threshold: float | None = None,
        median_threshold: float | None = None,
    ) -> None:
        super().__init__(fit, location, scale, link, threshold, median_threshold)

    def _regression(self, y: Array, x: Array, s: Array) -> Regression:
        crps = self.criterion == "crps"
        score = score_gradients.gev_crps if crps else score_gradients.gev_nll
        return Regression(score, crps, self.link, y, x, s)

    def distribution(self, parameters: Mapping[str, Array]) -> Distribution:
        return GEV(parameters["loc"], parameters["scale"], parameters["shape"])


class GPDRegression(_EnsembleRegression):
    """A generalised Pareto distribution that starts at `threshold`, constant or regressed.

    It is fitted to the outcomes that reach the threshold and issued for all cases (Lerch 2012,
    4.2.2). link(σ) = c + d·s, and a constant shape ξ between −0.9 and 0.95.

    Parameters
    ----------
    threshold
        The lower end. Where outcomes are rounded, one halfway between two values fits best.
    fit
        "crps" for minimum CRPS, "ml" for maximum likelihood.
    scale, link
        As for `NGR`. By default σ is constant.

    References
    ----------
    - Lerch (2012). Verification of probabilistic forecasts for rare and extreme events. Diploma
      thesis, Heidelberg University.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> window = Window(25 + rng.exponential(4, 20000), {}, {})
    >>> GPDRegression(threshold=29).fit(window, rng).parameters["scale"].round()
    array([4.])
    """

    def __init__(
        self,
        *,
        threshold: float,
        fit: Criterion = "ml",
        scale: ScalePredictor = "constant",
        link: Link = "identity",
    ) -> None:
        finite_number(threshold, "threshold", type(self).__name__)
        super().__init__(fit, "constant", scale, link, threshold)

    def _regression(self, y: Array, x: Array, s: Array) -> Regression:
        crps = self.criterion == "crps"
        score = score_gradients.gpd_crps if crps else score_gradients.gpd_nll
        return Regression(score, crps, self.link, y, x, s, intercept=self.threshold)

    def distribution(self, parameters: Mapping[str, Array]) -> Distribution:
        return GPD(parameters["loc"], parameters["scale"], parameters["shape"])
