"""Statistical models that are fitted to the past and then forecast."""

from simstudy.models.autoregression import AR, AR_TVP_SV, VAR, VAR_TVP_SV
from simstudy.models.base import Fit, FitError, Model, Window
from simstudy.models.climatology import Climatology
from simstudy.models.ensemble_regression import NGR, GEVRegression, GPDRegression
from simstudy.models.garch import GARCH
from simstudy.models.gusts import GustEnsemble, GustNGR
from simstudy.models.least_squares import OLS

__all__ = [
    "AR",
    "AR_TVP_SV",
    "GARCH",
    "NGR",
    "OLS",
    "VAR",
    "VAR_TVP_SV",
    "Climatology",
    "Fit",
    "FitError",
    "GEVRegression",
    "GPDRegression",
    "GustEnsemble",
    "GustNGR",
    "Model",
    "Window",
]
