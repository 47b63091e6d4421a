"""Bayesian autoregressions, as in Lerch et al. (2017), section 4.2."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from simstudy.distributions import Distribution, Mixture, Normal
from simstudy.errors import InputError
from simstudy.models.base import Fit, FitError, Model, Window
from simstudy.models.joint_drift import JointSampler
from simstudy.models.lag_system import (
    Period,
    explosive_share,
    forecast_moments,
    regression,
    require_full_rank,
)
from simstudy.models.mcmc import MIN_DRAWS, effective_sample_size, split_rhat
from simstudy.models.minnesota import minnesota_prior
from simstudy.models.one_step import one_step_forecasts
from simstudy.models.tvp_sv import Prior, Sampler
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import is_finite_number, whole_number


@dataclass(frozen=True)
class _Autoregression(Model):
    """The base of the autoregressions.

    The parameters of a fit, `mean` and `sd`, are shaped (cases, horizons, variables, draws).
    """

    lags: int
    _: KW_ONLY
    draws: int = 5000

    serial: ClassVar[bool] = True
    joint: ClassVar[bool] = True
    origins_per_batch: ClassVar[int] = 4

    def __post_init__(self) -> None:
        self._check_count("lags", least=1)
        self._check_count("draws", least=MIN_DRAWS)

    @abstractmethod
    def _posterior(
        self, series: Array, steps: int, rng: np.random.Generator, units: Array
    ) -> tuple[list[Period], Array]:
        """The systems of the next periods, and the parameters to diagnose, a row for each draw.

        The series are standardised: `units` holds the centre and the scale of each.
        """

    def fit(self, window: Window, rng: np.random.Generator, start: Array | None = None) -> Fit:
        if window.horizon < 1:
            raise InputError(f"The horizon must be at least 1; got {window.horizon}.")
        series, late = _complete_periods(self._series(window))
        if len(series) < (needed := self._periods_needed()):
            raise FitError(f"the window has fewer than the {needed} complete periods needed")
        require_full_rank(np.hstack(regression(series, self.lags)), "in the window")
        centre, scale = series.mean(axis=0), series.std(axis=0)
        series = (series - centre) / scale
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                periods, sampled = self._posterior(
                    series, late + window.horizon, rng, np.array([centre, scale])
                )
                mean, sd = forecast_moments(series[-self.lags :], periods)
        except (FloatingPointError, np.linalg.LinAlgError) as error:
            raise FitError("the sampler or its forecast broke down numerically") from error
        mean, sd = mean[late:], sd[late:]
        forecasts = np.concatenate([mean, np.log(sd)]).reshape(-1, self.draws).T
        return Fit(
            {
                "mean": (centre[:, None] + scale[:, None] * mean)[None],
                "sd": (scale[:, None] * sd)[None],
            },
            {
                "ess": float(effective_sample_size(forecasts).min()),
                "rhat": float(split_rhat(forecasts).max()),
                "ess_parameters": float(effective_sample_size(sampled).min()),
                "rhat_parameters": float(split_rhat(sampled).max()),
                "explosive_share": explosive_share(periods[0].coefficients),
                "periods": len(series),
                "extra_steps": late,
            },
        )

    def select(
        self, parameters: Mapping[str, Array], *, horizon: int, variable: int = 0
    ) -> Mapping[str, Array]:
        _, horizons, variables, _ = parameters["mean"].shape
        if not (1 <= horizon <= horizons and 0 <= variable < variables):
            raise InputError(
                f"The fit holds horizons 1 to {horizons} of variables 0 to {variables - 1}; "
                f"got horizon {horizon} of variable {variable}."
            )
        return {
            name: values[:, horizon - 1, variable][:, None, None].copy()
            for name, values in parameters.items()
        }

    def distribution(self, parameters: Mapping[str, Array]) -> Distribution:
        """The mixture over the draws, for the first variable at the longest horizon held."""
        return Mixture(Normal(parameters["mean"][:, -1, 0], parameters["sd"][:, -1, 0]))

    def _series(self, window: Window) -> Array:
        others = [window.predictors[name] for name in self.predictors]
        return np.column_stack([window.outcomes, *others]).astype(float)

    def _fewest_responses(self) -> int:
        """Count the periods that least squares needs for the coefficients and a full covariance."""
        return (self.lags + 1) * (1 + len(self.predictors)) + 1

    def _periods_needed(self) -> int:
        return self.lags + self._fewest_responses()

    def _check_count(self, name: str, least: int) -> None:
        count = whole_number(getattr(self, name), f"{type(self).__name__}: {name}", least)
        object.__setattr__(self, name, count)

    def _check_positive(self, name: str) -> None:
        value = getattr(self, name)
        if not is_finite_number(value) or value <= 0:
            raise InputError(
                f"{type(self).__name__}: {name} must be a positive number; got {value!r}."
            )


@dataclass(frozen=True, kw_only=True)
class _Vector(_Autoregression):
    """Adds the names of the series that are modelled together with the outcome."""

    predictors: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        model = type(self).__name__
        names = self.predictors
        if not (
            isinstance(names, list | tuple)
            and all(isinstance(name, str) for name in names)
            and 0 < len(names) == len(set(names))
        ):
            raise InputError(
                f"{model}: predictors must name each of the other series once, as in "
                f'predictors=["inflation", "rate"]; got {names!r}. For one series, use {model[1:]}.'
            )
        object.__setattr__(self, "predictors", tuple(names))
        super().__post_init__()

    def of_predictors(self) -> Model:
        return replace(self, predictors=self.predictors[1:])


@dataclass(frozen=True, kw_only=True)
class AR(_Autoregression):
    """A Bayesian autoregression, Yₜ ~ N(b₀ + Σ bᵢ yₜ₋ᵢ, σ²), under a conjugate Minnesota prior.

    This is (4.1) of Lerch et al. (2017).

    Parameters
    ----------
    lags
        The order of the autoregression; at least 1.
    draws
        The number of posterior draws; at least 8. They are independent and exact, so there is
        nothing to burn or thin.
    tightness
        Positive. Lag i has prior standard deviation about `tightness` / i.
    own_lag
        The prior mean of a series' own first lag; by default its autocorrelation.

    References
    ----------
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.
    - Kadiyala and Karlsson (1997). Numerical methods for estimation and inference in Bayesian
      VAR-models. *Journal of Applied Econometrics* 12.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> fit = AR(2, draws=1000).fit(Window(rng.normal(5, 2, size=400), {}, {}, horizon=4), rng)
    >>> forecast = AR(2).distribution(fit.parameters)
    >>> print(forecast.mean().round(), forecast.sd().round())
    [5.] [2.]
    """

    tightness: float = 0.2
    own_lag: float | None = None
    later_settings: ClassVar[tuple[str, ...]] = ("own_lag",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_positive("tightness")
        if not (self.own_lag is None or is_finite_number(self.own_lag)):
            raise InputError(f"{type(self).__name__}: own_lag must be a number, such as 0 or 1.")

    def _posterior(
        self, series: Array, steps: int, rng: np.random.Generator, units: Array
    ) -> tuple[list[Period], Array]:
        prior = minnesota_prior(series, self.lags, self.tightness, self.own_lag)
        period = prior.updated(*regression(series, self.lags)).sample(self.draws, rng)
        return [period] * steps, _side_by_side(period.coefficients, period.covariance)

    def forecast_all(
        self, series: Array, first: int, longest: int | None, horizon: int
    ) -> Distribution | None:
        """Return the exact one-step forecasts: the t distributions that the mixtures tend to."""
        if horizon > 1 or self.predictors:
            return None
        if (longest or first) < (needed := self._periods_needed()):
            raise FitError(f"the window has fewer than the {needed} complete periods needed")
        return one_step_forecasts(series, first, longest, self.lags, (self.tightness, self.own_lag))


@dataclass(frozen=True)
class VAR(_Vector, AR):
    """`AR` for the outcome and its predictors jointly: Lerch et al. (2017), (4.4).

    Parameters
    ----------
    lags
        The order of the autoregression; at least 1.
    predictors
        The names of the other series, each once. At least one is needed.
    draws, tightness, own_lag
        As for `AR`.

    References
    ----------
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.
    - Kadiyala and Karlsson (1997). Numerical methods for estimation and inference in Bayesian
      VAR-models. *Journal of Applied Econometrics* 12.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> window = Window(rng.normal(size=80), {"rate": rng.normal(size=80)}, {}, horizon=4)
    >>> VAR(2, predictors=["rate"], draws=100).fit(window, rng).parameters["mean"].shape
    (1, 4, 2, 100)
    """


@dataclass(frozen=True, kw_only=True)
class AR_TVP_SV(_Autoregression):
    """An autoregression whose coefficients and log variance follow random walks.

    Yₜ ~ N(xₜ'bₜ, λₜ), bₜ ~ N(bₜ₋₁, τ² V), log λₜ ~ N(log λₜ₋₁, σ²): Lerch et al. (2017), (4.3),
    with V in place of the identity, so that the units of the series do not matter. V is the
    least-squares covariance on the first `training` periods. The chain makes
    `burn` + `draws` · `thin` sweeps.

    Parameters
    ----------
    lags
        The order of the autoregression; at least 1.
    draws
        The number of posterior draws that are kept; at least 8.
    burn
        The number of sweeps that are discarded first.
    thin
        The number of sweeps for each draw that is kept.
    training
        The number of periods that set the prior and are not used again; at least `lags` + 2.
    drift, volatility_drift
        The scales of the half-normal priors of τ and of σ; positive.
    steps
        The covariance of the coefficients' steps. "scaled" is τ² V. "paper" is τ² I in the units of
        the data for one series, and unrestricted for several.

    References
    ----------
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.
    - Clark and Ravazzolo (2015). Macroeconomic forecasting performance under alternative
      specifications of time-varying volatility. *Journal of Applied Econometrics* 30.
    - Cogley and Sargent (2005). Drifts and volatilities: monetary policies and outcomes in the
      post-World War II U.S. *Review of Economic Dynamics* 8.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> calmer = rng.normal(size=200) * np.repeat([4, 1], 100)
    >>> model = AR_TVP_SV(1, draws=200, burn=100)
    >>> print(model.distribution(model.fit(Window(calmer, {}, {}), rng).parameters).sd().round())
    [1.]
    """

    burn: int = 500
    thin: int = 1
    training: int = 40
    drift: float = 0.1
    volatility_drift: float = 0.2
    steps: Literal["scaled", "paper"] = "scaled"
    later_settings: ClassVar[tuple[str, ...]] = ("steps",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_count("burn", least=0)
        self._check_count("thin", least=1)
        self._check_count("training", least=self._fewest_responses())
        self._check_positive("drift")
        self._check_positive("volatility_drift")
        if self.steps not in ("scaled", "paper"):
            raise InputError(f'{type(self).__name__}: steps must be "scaled" or "paper".')

    def _periods_needed(self) -> int:
        return self.lags + self.training + 3

    def _posterior(
        self, series: Array, steps: int, rng: np.random.Generator, units: Array
    ) -> tuple[list[Period], Array]:
        regressors, responses = regression(series, self.lags)
        cut = self.training
        prior = Prior.trained(regressors[:cut], responses[:cut], self.drift, self.volatility_drift)
        kind = JointSampler if self.steps == "paper" and self.predictors else Sampler
        if self.steps == "paper" and not self.predictors:
            prior = prior.with_equal_steps(*units[:, 0])
        sampler = kind(prior, regressors[cut:])
        kept = sampler.run(responses[cut:], self.draws, self.burn, self.thin, rng)
        impact = kept.impact[:, *np.tril_indices(series.shape[1], -1)]
        sampled = (
            kept.paths,
            kept.log_variances,
            impact,
            sampler.step_sizes(kept),
            kept.volatility_steps,
        )
        return list(sampler.future(kept, steps, rng)), _side_by_side(*sampled)


@dataclass(frozen=True)
class VAR_TVP_SV(_Vector, AR_TVP_SV):
    """`AR_TVP_SV` for the outcome and its predictors jointly: Lerch et al. (2017), (4.5).

    The shocks have covariance A⁻¹ Λₜ A⁻ᵀ with A lower triangular, so the order of the series
    matters: the outcome, then the predictors as given. Each equation has its own τ and σ.

    Parameters
    ----------
    lags
        The order of the autoregression; at least 1.
    predictors
        The names of the other series, each once. At least one is needed.
    training
        As for `AR_TVP_SV`, but at least (`lags` + 1) k + 1 for k series in all.
    draws, burn, thin, drift, volatility_drift, steps
        As for `AR_TVP_SV`.

    References
    ----------
    - Lerch, Thorarinsdottir, Ravazzolo and Gneiting (2017). Forecaster's dilemma: extreme events
      and forecast evaluation. *Statistical Science* 32.
    - Clark and Ravazzolo (2015). Macroeconomic forecasting performance under alternative
      specifications of time-varying volatility. *Journal of Applied Econometrics* 30.
    - Cogley and Sargent (2005). Drifts and volatilities: monetary policies and outcomes in the
      post-World War II U.S. *Review of Economic Dynamics* 8.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> window = Window(rng.normal(size=80), {"rate": rng.normal(size=80)}, {})
    >>> model = VAR_TVP_SV(1, predictors=["rate"], draws=50, burn=20)
    >>> model.fit(window, rng).parameters["sd"].shape
    (1, 1, 2, 50)
    """


def _complete_periods(series: Array) -> tuple[Array, int]:
    """The span in which every series is observed, and the number of periods after it."""
    complete = np.flatnonzero(~np.isnan(series).any(axis=1))
    if not complete.size:
        raise FitError("the window has no period in which every series is observed")
    span = series[complete[0] : complete[-1] + 1]
    if not np.isfinite(span).all():
        raise FitError("a value inside the window is missing or infinite")
    return span, len(series) - 1 - int(complete[-1])


def _side_by_side(*draws: Array) -> Array:
    return np.hstack([part.reshape(len(part), -1) for part in draws])
