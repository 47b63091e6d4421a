"""Constant-parameter autoregressions under a conjugate Minnesota prior.

The prior is the normal–inverse-Wishart of Kadiyala and Karlsson (1997), so the posterior is
known and its draws are independent.
"""

from dataclasses import dataclass

import numpy as np

from simstudy.models.lag_system import Period, regression
from simstudy.numerics.arrays import Array

INTERCEPT_SD = 100.0
"""In standard deviations of the shock: all but flat."""


@dataclass(frozen=True)
class NormalInverseWishart:
    """Σ ~ IW(scale, df), and given Σ, vec(B) ~ N(vec(mean), Σ ⊗ precision⁻¹), for Y = X B + E."""

    mean: Array
    precision: Array
    scale: Array
    df: float

    def updated(self, regressors: Array, responses: Array) -> "NormalInverseWishart":
        """The posterior after these observations."""
        precision = self.precision + regressors.T @ regressors
        information = self.precision @ self.mean + regressors.T @ responses
        mean = np.asarray(np.linalg.solve(precision, information), dtype=float)
        residuals = responses - regressors @ mean
        shift = mean - self.mean
        scale = self.scale + residuals.T @ residuals + shift.T @ self.precision @ shift
        return NormalInverseWishart(mean, precision, scale, self.df + len(responses))

    def sample(self, draws: int, rng: np.random.Generator) -> Period:
        from scipy.stats import invwishart

        regressors, variables = self.mean.shape
        covariance = np.reshape(
            invwishart.rvs(self.df, self.scale, size=draws, random_state=rng),
            (draws, variables, variables),
        )
        noise = rng.standard_normal((draws, variables, regressors))
        root = np.linalg.inv(np.linalg.cholesky(self.precision))
        return Period(self.mean.T + np.linalg.cholesky(covariance) @ noise @ root, covariance)


def minnesota_prior(
    series: Array, lags: int, tightness: float, own_lag: float | None = None
) -> NormalInverseWishart:
    """The prior for standardised series.

    Lag l of variable j has standard deviation tightness · σᵢ / (l · sⱼ) in equation i, where sⱼ
    is the residual standard deviation of j's own least-squares autoregression. A variable's own
    first lag is centred on `own_lag`, or else on its autocorrelation, which serves growth rates
    and levels alike. All else is centred on zero.
    """
    variables = series.shape[1]
    variances = np.array([_residual_variance(column[:, None], lags) for column in series.T])
    mean = np.zeros((1 + lags * variables, variables))
    correlations = (series[1:] * series[:-1]).sum(0) / (series**2).sum(0)
    mean[1 : 1 + variables] = np.eye(variables) * (correlations if own_lag is None else own_lag)
    slopes = np.outer((np.arange(1, lags + 1) / tightness) ** 2, variances)
    precision = np.diag(np.append(INTERCEPT_SD**-2, slopes))
    return NormalInverseWishart(mean, precision, np.diag(variances), df=variables + 2)


def _residual_variance(series: Array, lags: int) -> float:
    regressors, responses = regression(series, lags)
    residuals = responses - regressors @ np.linalg.lstsq(regressors, responses)[0]
    return float(np.sum(residuals**2) / (len(responses) - regressors.shape[1]))
