"""GARCH(1, 1) with normal, t or skew-t innovations, as in Holzmann and Klar (2017), section 4."""

import functools
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from importlib import import_module
from typing import Any, ClassVar, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.distributions import Distribution, Normal, SkewT, StudentT
from simstudy.errors import InputError
from simstudy.models.base import Fit, FitError, Model, Window
from simstudy.numerics.arrays import Array
from simstudy.numerics.checks import require_choice
from simstudy.numerics.compiling import repays_start

Innovations = Literal["normal", "t", "skew_t"]
Start = Literal["backcast", "mean_square"]

MIN_OBSERVATIONS = 30

# The optimiser's point is (m, ω, α, β, 1 / df, log skew) for returns of unit variance, without
# the last one or two where the innovations lack them.
_SIZES = {"normal": 4, "t": 5, "skew_t": 6}
_LOWER = np.array([-10, 1e-8, 0, 0, 1 / 500, np.log(0.1)])
_UPPER = np.array([10, 10, 1, 1, 1 / 2.05, np.log(10)])
_PERSISTENCE = np.array([0.0, 0, 1, 1, 0, 0])
# The (ω, α, β) among which `arch` chooses its first guess.
_GRID = [(1 - both, a, both - a) for a in (0.01, 0.05, 0.1, 0.2) for both in (0.5, 0.7, 0.9, 0.98)]
_OTHER_GUESSES = np.array([[0.01, 0.03, 0.96], [0.05, 0.1, 0.85], [0.5, 0.15, 0.35]])
_FIRST_SHAPE = (1 / 8, 0.0)
_DIFFERENCE = 1e-8
_TOLERANCE = 1e-7
_ITERATIONS = 200
_LONG_CLIMB = 25.0
# Half of what a plain fit takes, so that a compiled job is at least twice as fast.
_SECONDS_A_FIT = 0.007


@dataclass(frozen=True)
class GarchEstimate:
    """A fit to a whole series, in its units.

    Attributes
    ----------
    parameters
        `mean`, `omega`, `alpha`, `beta`, and where the innovations have them, `df` and `skew`.
    volatility
        σₜ for each return.
    residuals
        Standardised: (xₜ − m) / σₜ.
    innovation
        The fitted distribution of the standardised residuals, with mean 0 and variance 1.
    log_likelihood
        The maximum of the log likelihood.
    """

    parameters: Mapping[str, float]
    volatility: Array
    residuals: Array
    innovation: Distribution
    log_likelihood: float


@dataclass(frozen=True)
class GARCH(Model):
    """The GARCH(1, 1) model, fitted by maximum likelihood.

    xₜ = m + σₜ zₜ, σₜ² = ω + α (xₜ₋₁ − m)² + β σₜ₋₁².

    The innovations zₜ have mean 0 and variance 1; the skew-t is that of Fernández and Steel
    (1998). Forecasts are one step ahead. See Holzmann and Klar (2017), equation (18).

    Parameters
    ----------
    innovations
        The distribution of zₜ: "normal", "t" or "skew_t".
    thorough
        Search from every first guess even where the last window's estimate is at hand.
    start
        The first variance: `arch`'s "backcast", or as in rugarch the mean squared residual
        ("mean_square").

    References
    ----------
    - Bollerslev (1986). Generalized autoregressive conditional heteroskedasticity. *Journal of
      Econometrics* 31.
    - Fernández and Steel (1998). On Bayesian modeling of fat tails and skewness. *Journal of the
      American Statistical Association* 93.
    - Holzmann and Klar (2017). Focusing on regions of interest in forecast evaluation. *Annals of
      Applied Statistics* 11.

    Examples
    --------
    >>> from arch.data import sp500
    >>> prices = sp500.load()["Adj Close"]["2009":"2016"]
    >>> found = GARCH("t").estimate(np.diff(np.log(prices))).parameters
    >>> print(f"{found['alpha']:.2f} {found['beta']:.2f} {found['df']:.1f}")
    0.14 0.84 5.6
    """

    serial: ClassVar[bool] = True
    innovations: Innovations = "normal"
    _: KW_ONLY
    thorough: bool = False
    start: Start = "backcast"
    later_settings: ClassVar[tuple[str, ...]] = ("start",)

    def __post_init__(self) -> None:
        if not isinstance(self.thorough, bool):
            raise InputError(f"GARCH: thorough must be true or false; got {self.thorough!r}.")
        require_choice(self.start, "start", get_args(Start), "GARCH")
        require_choice(self.innovations, "innovations", get_args(Innovations), "GARCH")

    def is_compiled_for(self, fits: int) -> bool:
        return repays_start(fits * _SECONDS_A_FIT)

    def fit(self, window: Window, rng: np.random.Generator, start: Array | None = None) -> Fit:
        if window.horizon != 1:
            raise InputError(
                f"GARCH forecasts one step ahead only; got horizon {window.horizon}. Use horizon 1."
            )
        kind = _Compiled if self.is_compiled_for(window.fits) else _Likelihood
        likelihood = kind(window.outcomes, self.innovations, self.start)
        point, retried = likelihood.maximise(start, thorough=self.thorough)
        found = likelihood.parameters(point)
        forecast = {"mean": found["mean"], "sd": likelihood.volatility(point)[-1]}
        forecast |= _shape(point[4:])
        return Fit(
            {name: np.array([value]) for name, value in forecast.items()},
            {"persistence": found["alpha"] + found["beta"], "retried": float(retried)},
            estimate=point,
        )

    def distribution(self, parameters: Mapping[str, Array]) -> Distribution:
        return _distribution(**parameters)

    def estimate(self, returns: ArrayLike) -> GarchEstimate:
        """Fit to a whole series, to look at its parameters and residuals."""
        returns = np.asarray(returns, dtype=float)
        try:
            likelihood = _Likelihood(returns, self.innovations, self.start)
            point, _ = likelihood.maximise(None)
        except FitError as error:
            raise InputError(f"GARCH cannot be fitted to this series: {error}.") from error
        found = likelihood.parameters(point)
        volatility = likelihood.volatility(point)[:-1]
        return GarchEstimate(
            parameters=found,
            volatility=volatility,
            residuals=(returns - found["mean"]) / volatility,
            innovation=_distribution(0.0, 1.0, **_shape(point[4:])),
            log_likelihood=float(np.sum(likelihood.terms(point[None]) - np.log(likelihood.scale))),
        )


def _distribution(
    mean: Array | float,
    sd: Array | float,
    df: Array | float | None = None,
    skew: Array | float | None = None,
) -> Distribution:
    if df is None:
        return Normal(mean, sd)
    if skew is None:
        return StudentT(df, mean, sd * np.sqrt(1 - 2 / df))
    return SkewT(df, skew, mean, sd)


class _Likelihood:
    """The likelihood of one series, on `arch`'s variance recursion, backcast and first guess.

    `arch`'s own `fit` checks its input anew at each of some hundred evaluations. Here a point and
    its neighbours for the gradient share one evaluation of the density.
    """

    def __init__(self, returns: Array, innovations: Innovations, start: Start = "backcast") -> None:
        try:
            from arch.univariate import GARCH as VarianceProcess
        except ImportError as error:
            raise InputError(
                "GARCH needs the package arch. Install the extra 'economics'."
            ) from error
        if returns.ndim != 1:
            raise InputError(f"GARCH takes one series; got an array of shape {returns.shape}.")
        if len(returns) < MIN_OBSERVATIONS:
            raise FitError(f"the window has fewer than the {MIN_OBSERVATIONS} returns needed")
        if not np.isfinite(returns).all():
            raise FitError("a value inside the window is missing or infinite")
        if np.ptp(returns) == 0:
            raise FitError("the returns in the window are constant")
        ties = np.unique(returns, return_counts=True)[1].max() / len(returns)
        if innovations != "normal" and ties > 2 / 3:
            raise FitError("over two thirds of the returns are equal, so a t fit collapses on them")
        self.centre, self.scale = float(returns.mean()), float(returns.std())
        self._returns = (returns - self.centre) / self.scale
        self._size = _SIZES[innovations]
        self._process = VarianceProcess()
        self._backcast = self._process.backcast(self._returns) if start == "backcast" else np.nan
        # The recursion runs one step on, to the forecast; the appended return is never read.
        self._extended = np.append(self._returns, 0.0)
        self._variance_bounds = np.tile([1e-12, 1e12], (len(self._extended), 1))

    def parameters(self, point: Array) -> dict[str, float]:
        mean, omega, alpha, beta = point[:4]
        found = {"mean": self.centre + self.scale * mean, "omega": self.scale**2 * omega}
        found |= {"alpha": alpha, "beta": beta, **_shape(point[4:])}
        return {name: float(value) for name, value in found.items()}

    def volatility(self, point: Array) -> Array:
        """σₜ in the units of the data, for every return and then for the next."""
        return self.scale * np.sqrt(self._variances(point))

    def terms(self, points: Array) -> Array:
        """The log density of each standardised return (columns) at each point (rows)."""
        sd = np.sqrt([self._variances(point)[:-1] for point in points])
        forecast = _distribution(points[:, :1], sd, **_shape(points.T[4:, :, None]))
        return np.asarray(forecast.logpdf(self._returns))

    def maximise(self, start: Array | None, *, thorough: bool = False) -> tuple[Array, bool]:
        """The best point, and whether a search failed on the way to it.

        There can be several local maxima. A search from `start` alone would follow one from
        window to window long after another has overtaken it, so a fresh one runs beside it.
        """
        found = [self._climb(self._guess(self._first_variance()))]
        if start is not None:
            found.append(self._climb(start))
        if thorough or start is None or any(point is None for point in found):
            found += [self._climb(self._guess(variance)) for variance in _OTHER_GUESSES]
        maxima = np.array([point for point in found if point is not None])
        if not len(maxima):
            raise FitError("the likelihood's maximum was not found")
        return maxima[np.argmax(self._values(maxima))], len(maxima) < len(found)

    def _values(self, points: Array) -> Array:
        return np.asarray(self.terms(points).sum(axis=1))

    def _first_variance(self) -> Array:
        """Return the (ω, α, β) of the grid with the highest likelihood for normal innovations."""
        points = np.array([(0, *variance) for variance in _GRID])
        return np.asarray(points[self._values(points).argmax(), 1:])

    def _guess(self, variance_parameters: Array) -> Array:
        return np.array([0.0, *variance_parameters, *_FIRST_SHAPE])[: self._size]

    def _variances(self, point: Array) -> Array:
        is_given = not np.isnan(self._backcast)
        variances = self._process.compute_variance(
            point[1:4],
            self._extended - point[0],
            np.empty(len(self._extended)),
            self._backcast if is_given else 0.0,
            self._variance_bounds,
        )
        if not is_given:  # The mean squared residual is 1 + m², and its part dies out like βᵗ.
            variances += (1 + point[0] ** 2 - variances[0]) * point[3] ** np.arange(len(variances))
        return variances

    def _scores(self, point: Array) -> tuple[float, Array]:
        """The log likelihood, and each return's share of its gradient."""
        terms = self.terms(point + _DIFFERENCE * np.eye(self._size + 1, self._size, k=-1))
        return float(terms[0].sum()), (terms[1:] - terms[0]) / _DIFFERENCE

    def _climb(self, start: Array) -> Array | None:
        """Return the local maximum that is reached from `start`, or None if the search fails."""
        size = self._size
        if start.shape != (size,) or not np.isfinite(start).all():
            return None
        try:
            point, gain = self._search(start.clip(_LOWER[:size], _UPPER[:size]))
        except np.linalg.LinAlgError:
            return None
        if not np.isfinite(gain):
            return None
        point = point.clip(_LOWER[:size], _UPPER[:size])
        # After a long way the standard errors are stale, and the optimiser may have stopped short.
        return self._climb(point) if gain > _LONG_CLIMB else point

    def _search(self, start: Array) -> tuple[Array, float]:
        """The maximum, and the gain on the way to it: NaN if the search failed."""
        from scipy.optimize import minimize

        size = self._size
        first, scores = self._scores(start)
        # Steps are measured in standard errors, so that the optimiser's first guess at the
        # curvature, the identity, is nearly right.
        basis = np.linalg.inv(np.linalg.cholesky(_curvature(scores))).T

        def loss(step: Array) -> tuple[float, Array]:
            point = np.clip(start + basis @ step, _LOWER[:size], _UPPER[:size])
            value, shares = self._scores(point) if step.any() else (first, scores)
            return first - value, -shares.sum(axis=1) @ basis

        limits, offsets = _limits(size)
        slack = limits @ start + offsets
        slopes = limits @ basis
        constraint: Any = {
            "type": "ineq",
            "fun": lambda step: slack + slopes @ step,
            "jac": lambda step: slopes,
        }
        result = minimize(
            loss,
            np.zeros(size),
            jac=True,
            method="SLSQP",
            constraints=constraint,
            options={"ftol": _TOLERANCE, "maxiter": _ITERATIONS},
        )
        return (start + basis @ result.x, -result.fun) if result.success else (start, np.nan)


class _Compiled(_Likelihood):
    """The likelihood and its exact gradient from a compiled loop.

    Its maxima agree with those of the plain likelihood to the optimiser's tolerance.
    """

    @functools.cached_property
    def _kernels(self) -> Any:
        return import_module("simstudy.models.garch_kernels")

    def _values(self, points: Array) -> Array:
        return np.array([self._scores(point)[0] for point in points])

    def _scores(self, point: Array) -> tuple[float, Array]:
        shares = np.empty((6, len(self._returns)))
        value = self._kernels.scores(point, self._returns, self._backcast, shares)
        return value, shares[: len(point)]


def _curvature(scores: Array) -> Array:
    """Estimate the information by the outer product of the scores, plus a ridge.

    The ridge caps the steps where the data say nothing.
    """
    return scores @ scores.T + np.eye(len(scores))


@functools.cache
def _limits(size: int) -> tuple[Array, Array]:
    """Return the constraints on the parameters, in the form limits @ point + offsets ≥ 0."""
    # The bounds α ≤ 1 and β ≤ 1 follow from the others, and would make a corner degenerate.
    capped = _PERSISTENCE[:size] == 0
    limits = np.vstack([np.eye(size), -np.eye(size)[capped], -_PERSISTENCE[:size]])
    return limits, np.concatenate([-_LOWER[:size], _UPPER[:size][capped], [1]])


def _shape(coordinates: Array) -> dict[str, Array]:
    transforms = {"df": np.reciprocal, "skew": np.exp}
    return {name: transforms[name](x) for name, x in zip(transforms, coordinates, strict=False)}
