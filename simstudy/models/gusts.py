"""Gust forecasts as a multiple, the gust factor, of forecasts of wind speed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy import special

from simstudy.distributions import Distribution, Ensemble, Normal, Truncated
from simstudy.errors import InputError
from simstudy.models import training
from simstudy.models.base import Fit, FitError, Model, Window
from simstudy.models.ensemble_regression import NGR, truncated_normal_score
from simstudy.models.minimum_score import minimise
from simstudy.models.training import Members
from simstudy.numerics.arrays import Array, Mask
from simstudy.numerics.checks import finite_number, require_choice

GustCriterion = Literal["crps", "ml", "brier"]
# No data that suit the model come near this factor or its reciprocal.
_LARGEST_FACTOR = 100.0


@dataclass(frozen=True, kw_only=True)
class GustEnsemble(Model):
    """The ensemble of wind speeds times one gust factor γ (Lerch 2012, 4.2.1).

    γ minimises the mean CRPS for the training gusts that are at least `threshold`. That score is
    piecewise linear in γ, so γ is a weighted quantile of the ratios of gust to member.

    Parameters
    ----------
    threshold
        The least gust that is used for training; zero or more.

    References
    ----------
    - Lerch (2012). Verification of probabilistic forecasts for rare and extreme events. Diploma
      thesis, Heidelberg University.

    Examples
    --------
    >>> members = np.array([[9.0, 10, 11], [19, 20, 21], [11, 12, 13]])
    >>> window = Window(np.array([15.0, 30, 18]), {"members": members}, {"members": members[:1]})
    >>> GustEnsemble().fit(window, np.random.default_rng()).parameters["members"]
    array([[13.5, 15. , 16.5]])
    """

    threshold: float = 0.0

    def __post_init__(self) -> None:
        _check_threshold(self, self.threshold)

    @property
    def predictors(self) -> tuple[str, ...]:
        return ("members",)

    def fit(self, window: Window, rng: np.random.Generator, start: Array | None = None) -> Fit:
        gusts = _speeds(window.outcomes, "the gusts")
        past = Members.read(window.predictors)
        coming = Members.read(window.upcoming, like=past)
        for members in (past, coming):
            _speeds(members.values, "members")
        incomplete = np.isnan(gusts) | ~past.available
        used = ~incomplete & training.reaches(gusts, self.threshold)
        training.require_cases(used, 1)
        factor = _ensemble_factor(gusts[used], Members(past.values[used]))
        return training.fit_with_gaps(
            {"members": factor * coming.values},
            training.gaps_at(~coming.available, training.NO_MEMBERS),
            training.case_counts(used, incomplete) | {"gust_factor": factor},
        )

    def distribution(self, parameters: Mapping[str, Array]) -> Distribution:
        return Ensemble(parameters["members"])


def _ensemble_factor(gusts: Array, members: Members) -> float:
    """The minimum over γ of Σ wᵢⱼ|γ − yᵢ/xᵢⱼ| − γ·spread, where wᵢⱼ = xᵢⱼ/mᵢ."""
    ordered = np.sort(members.values, axis=1)
    counts = members.counts[:, None]
    spread = np.nansum(ordered * (2 * np.arange(members.size) + 1 - counts) / counts**2)
    rows, columns = np.nonzero(ordered > 0)
    if len(rows) == 0:
        raise FitError("every training member is zero")
    speeds = ordered[rows, columns]
    ratios = gusts[rows] / speeds
    order = np.argsort(ratios)
    weight = np.cumsum((speeds / counts[rows, 0])[order])
    return float(ratios[order[np.searchsorted(weight, (weight[-1] + spread) / 2)]])


@dataclass(frozen=True, init=False)
class GustNGR(Model):
    """NGR for the wind speed, times a gust factor γ (Thorarinsdottir and Johnson 2012).

    The outcomes are gusts; one that is NaN or below `threshold` was not reported. The predictors
    are the `members` for wind speed and the observed `wind`, of which only past values are read.
    `ngr` gives μ and σ for the wind, and the forecast is N(γμ, (γσ)²), truncated below.

    Parameters
    ----------
    fit
        "crps" or "ml" fits γ to the reported gusts, and the forecast, truncated at `threshold`, is
        for the speed given that a gust is reported. "brier" fits γ to whether one is reported. The
        forecast is then truncated at 0, and `sf(threshold)` is the probability of gust.
    threshold
        The least gust that is reported; zero or more, and positive for "brier".
    ngr
        The model of the wind speed; by default ``NGR()``.

    References
    ----------
    - Thorarinsdottir and Johnson (2012). Probabilistic wind gust forecasting using non-homogeneous
      Gaussian regression. *Monthly Weather Review* 140.
    - Lerch (2012). Verification of probabilistic forecasts for rare and extreme events. Diploma
      thesis, Heidelberg University.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> members = rng.uniform(5, 20, (5000, 1)) + rng.normal(size=(5000, 8))
    >>> wind = np.abs(rng.normal(members.mean(axis=1), 2))
    >>> window = Window(1.5 * wind, {"members": members, "wind": wind}, {"members": members[:1]})
    >>> round(GustNGR(threshold=14).fit(window, rng).diagnostics["gust_factor"], 1)
    1.5
    """

    criterion: GustCriterion
    threshold: float
    ngr: NGR

    def __init__(
        self, *, fit: GustCriterion = "crps", threshold: float = 0.0, ngr: NGR | None = None
    ) -> None:
        require_choice(fit, "fit", get_args(GustCriterion), type(self).__name__)
        _check_threshold(self, threshold)
        if fit == "brier" and threshold == 0:
            raise InputError(
                "GustNGR(fit='brier') needs the threshold at which gusts are reported."
            )
        if not isinstance(ngr, NGR | None):
            raise InputError(f"GustNGR needs a model such as NGR(fit='crps') as ngr, not {ngr!r}.")
        object.__setattr__(self, "criterion", fit)
        object.__setattr__(self, "threshold", threshold)
        object.__setattr__(self, "ngr", ngr or NGR())

    @property
    def predictors(self) -> tuple[str, ...]:
        return ("members", "wind")

    def fit(self, window: Window, rng: np.random.Generator, start: Array | None = None) -> Fit:
        gusts = _speeds(window.outcomes, "the gusts")
        wind = training.predictor(window.predictors, "wind")
        cases = len(gusts)
        past = Members.read(window.predictors)
        both = np.concatenate([past.values, Members.read(window.upcoming, like=past).values])
        speed = self.ngr.fit(Window(wind, {"members": past.values}, {"members": both}), rng, start)
        loc, scale = speed.parameters["loc"], speed.parameters["scale"]

        incomplete = np.isnan(loc[:cases])
        reported = training.reaches(gusts, self.threshold)
        if self.criterion == "brier":
            # Without a wind observation, a missing gust says nothing about whether there was one.
            incomplete |= np.isnan(gusts) & np.isnan(wind)
            used = ~incomplete
            training.require_cases(used & ~reported, 1)
        else:
            used = ~incomplete & reported
        training.require_cases(used & reported, 1)
        factor = self._factor(gusts[used], loc[:cases][used], scale[:cases][used])
        diagnostics = {f"wind_{name}": value for name, value in speed.diagnostics.items()}
        return training.fit_with_gaps(
            {"loc": factor * loc[cases:], "scale": factor * scale[cases:]},
            {row - cases: cause for row, cause in speed.gaps.items() if row >= cases},
            diagnostics | training.case_counts(used, incomplete) | {"gust_factor": factor},
            speed.estimate,
        )

    def _factor(self, gusts: Array, loc: Array, scale: Array) -> float:
        typical_wind = float(np.mean(np.maximum(loc, 0) + scale))

        def objective(log_factor: Array) -> tuple[float, Array]:
            mu, sigma = np.exp(log_factor) * loc, np.exp(log_factor) * scale
            if self.criterion == "brier":
                value, slope = _brier(gusts >= self.threshold, mu, sigma, self.threshold)
            else:
                scored = truncated_normal_score(self.criterion)(gusts, mu, sigma, self.threshold)
                value, slope = scored.value, scored.by_loc * mu + scored.by_scale * sigma
            unit = typical_wind if self.criterion == "crps" else 1.0
            return float(value.mean()) / unit, np.array([slope.mean() / unit])

        typical_gust = self.threshold if self.criterion == "brier" else gusts.mean()
        guess = np.log([max(typical_gust / typical_wind, 1 / _LARGEST_FACTOR)])
        limit = np.log([_LARGEST_FACTOR])
        log_factor = minimise(objective, [guess], -limit, limit)
        if abs(log_factor) == limit:
            raise FitError("the gust factor runs off to zero or infinity")
        return float(np.exp(log_factor[0]))

    def distribution(self, parameters: Mapping[str, Array]) -> Distribution:
        low = 0.0 if self.criterion == "brier" else self.threshold
        return Truncated(Normal(parameters["loc"], parameters["scale"]), low, np.inf)


def _brier(event: Mask, loc: Array, scale: Array, threshold: float) -> tuple[Array, Array]:
    """The Brier score for reaching the threshold, and its derivative in log γ."""
    z = (threshold - loc) / scale
    log_mass = special.log_ndtr(loc / scale)
    error = np.exp(special.log_ndtr(-z) - log_mass) - event
    density = np.exp(-0.5 * z**2 - log_mass) / np.sqrt(2 * np.pi)
    return error**2, 2 * error * density * threshold / scale


def _check_threshold(model: Model, threshold: float) -> None:
    finite_number(threshold, "threshold", type(model).__name__)
    if threshold < 0:
        raise InputError(f"{type(model).__name__} needs a threshold of 0 or more: {threshold}.")


def _speeds(values: Array, name: str) -> Array:
    values = training.finite_or_missing(values, name)
    if (values < 0).any():
        raise InputError(
            f"A speed cannot be negative, but there is {np.nanmin(values):g} in {name}. "
            "Mark a missing value as NaN."
        )
    return values
