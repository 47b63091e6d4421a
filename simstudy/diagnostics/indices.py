"""Two indices that look at the distribution of a forecaster's scores, not only at its mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from simstudy.diagnostics.tails import FINE, TOO_FEW, Centring, Status, TailFit, excesses
from simstudy.distributions import GPD
from simstudy.inference.checks import as_sample, refuse, require_finite, same_cases
from simstudy.inference.goodness_of_fit import cvm_statistic
from simstudy.inference.quadratic_laws import cvm_log_pvalue
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.numerics.checks import require_choice, whole_number
from simstudy.numerics.containers import agreed_labels, common_shape, labels_of, numbers

Version = Literal["pvalue", "statistic"]
ScaleRule = Literal["modified", "original"]
Forecast = TypeVar("Forecast")

NO_SCALE = "the fitted scale is not positive at this threshold"
SMALLEST_R_PVALUE = 2e-10


@dataclass(frozen=True)
class TaillardatIndex:
    """The result of `taillardat_index`, with a value for each sample and threshold.

    The index, the statistics and the log p-values are NaN unless `status` is "fine".

    Attributes
    ----------
    index
        The index. It rounds to 1 once the ratio of p-values is below 1e-16; the logarithms do not.
    statistic
        The forecaster's Cramér–von Mises statistic.
    climate_statistic
        The climatological forecaster's Cramér–von Mises statistic.
    log_pvalue
        The logarithm of the forecaster's p-value.
    climate_log_pvalue
        The logarithm of the climatological forecaster's p-value.
    exceedances
        The number of cases selected.
    status
        "fine", or why there is no index.
    """

    index: Array
    statistic: Array
    climate_statistic: Array
    log_pvalue: Array
    climate_log_pvalue: Array
    exceedances: Index
    status: Status

    @property
    def climate_is_zero(self) -> Mask:
        """Where R would give the climatological forecaster its index of 0, and not 1 − 0/0."""
        return np.asarray(self.climate_log_pvalue >= np.log(SMALLEST_R_PVALUE))


def taillardat_index(
    scores: ArrayLike,
    climate_scores: ArrayLike,
    y: ArrayLike,
    thresholds: ArrayLike,
    *,
    fit: TailFit,
    version: Version = "pvalue",
    scale_rule: ScaleRule = "modified",
    centring: Centring | None = None,
    reselect: bool = True,
) -> TaillardatIndex:
    """How much further a forecaster's extreme scores are from a Pareto tail than climatology's.

    After Taillardat et al. (2019). For each threshold w, the scores of the cases with y > w are
    compared, by the Cramér–von Mises statistic T and its p-value, with a generalised Pareto
    distribution. The index is no proper score: it can rank calibrated forecasters only.

    Parameters
    ----------
    scores, climate_scores
        The finite scores of the forecaster and of climatology, with the cases on the last axis.
    y
        The finite outcomes of the same cases.
    thresholds
        The thresholds w, on the last axis.
    fit
        The result of `fit_tail` at a threshold u. It gives the distribution's shape ξ, and σ.
    version
        "pvalue" is 1 − p/p_clim, of the scores as they are, as in R's extremeIndex 0.0.2.
        "statistic" is 1 − T_clim/T, of the scores' excesses over w, raised to 0, as in 0.0.3.
    scale_rule
        The distribution's scale is σ + ξ(w − u) if "modified", and σ + ξw if "original".
    centring
        As in `fit_tail`. It replaces the version's own.
    reselect
        If false, the sample is that of y > u at every w, and only the scale changes.

    Returns
    -------
    TaillardatIndex
        The `index` for each sample and threshold, with its statistics, log p-values and `status`.

    References
    ----------
    - Taillardat, Fougères, Naveau and de Fondeville (2019). Extreme events evaluation using CRPS
      distributions. Preprint.
    - A master's thesis that reviews the index of Taillardat et al. (2019). Its author and title are
      not known; the experiments `taillardat_review` reproduce it.

    Examples
    --------
    >>> from simstudy.diagnostics import fit_tail
    >>> y = 4 * (np.linspace(0.001, 1, 500) ** -0.25 - 1)
    >>> result = taillardat_index(y / 2, y, y, [2, 3], fit=fit_tail(y, 2), version="statistic")
    >>> result.index.round(2).tolist()
    [1.0, 1.0]
    """
    require_choice(version, "version", get_args(Version))
    require_choice(scale_rule, "scale_rule", get_args(ScaleRule))
    if centring is None:
        centring = "none" if version == "pvalue" else "threshold"
    require_choice(centring, "centring", get_args(Centring))
    cases = same_cases(scores=scores, climate_scores=climate_scores, y=y)
    w = np.atleast_1d(numbers(thresholds, "thresholds"))
    names = ("scores", "climate_scores", "y", "thresholds")
    for name, array in zip(names, [*cases, w], strict=True):
        require_finite(array, name)
    samples = common_shape(
        "the samples, thresholds and fits", cases[0].shape[:-1], w.shape[:-1], np.shape(fit.shape)
    )

    def rows(array: ArrayLike) -> Array:
        last = np.shape(array)[-1]
        return np.broadcast_to(array, (*samples, last)).reshape(-1, last)

    w = rows(w)
    shape, scale, u = (rows(np.expand_dims(a, -1)) for a in (fit.shape, fit.scale, fit.threshold))
    scale = scale + shape * (w - u if scale_rule == "modified" else w)
    w = w if reselect else np.broadcast_to(u, w.shape)
    *both, y = _largest_outcomes([rows(array) for array in cases], w.min(axis=1, keepdims=True))
    counts = np.stack([(y > level[:, None]).sum(axis=1) for level in w.T], axis=1)
    fitted = rows(np.expand_dims(fit.status, -1))
    status = np.select(
        [fitted != FINE, counts < 2, ~(scale > 0)], [fitted, TOO_FEW, NO_SCALE], FINE
    )

    statistics, log_pvalues = np.full((2, 2, *w.shape), np.nan)
    for k in np.flatnonzero((status == FINE).any(axis=0)):
        fine = status[:, k] == FINE
        m = counts[fine, k]
        kept = np.arange(m.max()) < m[:, None]
        tail = GPD(0, scale[fine, k, None], shape[fine])
        # The first turn fills both rows, so scores that are climatology's own need no second.
        distinct = both[:1] if scores is climate_scores else both
        for which, values in enumerate(distinct):
            excess = np.sort(excesses(values[fine, : m.max()], kept, w[fine, k, None], centring))
            statistics[which:, fine, k] = cvm_statistic(tail.cdf(np.where(kept, excess, 0)), m)
            log_pvalues[which:, fine, k] = cvm_log_pvalue(statistics[which, fine, k], 1.0 * m)

    result = (*samples, w.shape[1])
    statistic, climate_statistic = statistics.reshape(2, *result)
    log_pvalue, climate_log_pvalue = log_pvalues.reshape(2, *result)
    if version == "pvalue":
        with np.errstate(over="ignore"):
            index = 0 - np.expm1(log_pvalue - climate_log_pvalue)  # 0 − avoids a negative zero
    else:
        index = 1 - climate_statistic / statistic
    return TaillardatIndex(
        index,
        statistic,
        climate_statistic,
        log_pvalue,
        climate_log_pvalue,
        counts.reshape(result),
        status.reshape(result),
    )


def _largest_outcomes(columns: list[Array], lowest: Array) -> list[Array]:
    """The columns in falling order of the last one, as far as it exceeds `lowest` in any row."""
    y = columns[-1]
    order = np.argsort(-y, axis=1)[:, : (y > lowest).sum(axis=1).max(initial=0)]
    return [np.take_along_axis(column, order, axis=1) for column in columns]


@dataclass(frozen=True)
class ShuffleIndex:
    """The result of `shuffle_index`.

    Attributes
    ----------
    index
        The mean of `by_shuffle`, for each sample.
    by_shuffle
        The rise in the mean score, with a value for each shuffle on the last axis.
    """

    index: Array
    by_shuffle: Array


def shuffle_index(
    score: Callable[[Forecast, Array], ArrayLike],
    forecast: Forecast,
    y: ArrayLike,
    *,
    rng: np.random.Generator | int,
    shuffles: int = 15,
) -> ShuffleIndex:
    """The mean score after the outcomes are shuffled among the cases, less the mean score.

    This is the signed area between the two empirical distribution functions of the scores. It
    measures the information that a forecaster uses, and is 0 for one who issues a single forecast.
    It is no proper score: exaggeration raises it.

    Parameters
    ----------
    score
        A function of ``(forecast, y)`` that is finite for any forecast and any outcome.
    forecast
        The forecasts, in whatever form `score` takes.
    y
        The finite outcomes, with at least two cases on the last axis.
    rng
        A generator or a seed for the shuffles.
    shuffles
        The number of random permutations to average over.

    Returns
    -------
    ShuffleIndex
        The `index` of each sample, and its values `by_shuffle`.

    References
    ----------
    - Taillardat, Fougères, Naveau and de Fondeville (2019). Extreme events evaluation using CRPS
      distributions. Preprint.
    - A master's thesis that reviews the index of Taillardat et al. (2019). Its author and title are
      not known; the experiments `taillardat_review` reproduce it.

    Examples
    --------
    >>> y = np.linspace(0, 1, 1000)
    >>> result = shuffle_index(lambda point, y: abs(point - y), y, y, rng=1)
    >>> print(f"{result.index:.1f}")
    0.3
    """
    shuffles = whole_number(shuffles, "shuffles", 1, 10**7)
    agreed_labels("the forecast and y", map(labels_of, (forecast, y)))
    y = as_sample(y, "y", at_least=2)
    require_finite(y, "y")
    generator = np.random.default_rng(rng)

    def mean_score(outcomes: Array) -> Array:
        values = as_sample(score(forecast, outcomes), "The score")
        mend = "The shuffle index needs a score that is finite for any forecast and any outcome."
        refuse(~np.isfinite(values), "The score", "NaN or infinite", mend)
        return np.asarray(values.mean(axis=-1))

    paired = mean_score(y)
    by_shuffle = np.stack(
        [mean_score(generator.permuted(y, axis=-1)) - paired for _ in range(shuffles)], axis=-1
    )
    return ShuffleIndex(by_shuffle.mean(axis=-1), by_shuffle)
