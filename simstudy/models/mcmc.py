"""Convergence diagnostics of a Markov chain. The first axis runs over the draws."""

import numpy as np

from simstudy.errors import InputError
from simstudy.numerics.arrays import Array

MIN_DRAWS = 8


def split_rhat(draws: Array) -> Array:
    """Split R-hat, √(V / W), of each column: near 1 once the chain has settled.

    The two halves count as two chains. W is the mean variance within them, and V adds the
    variance between them (Gelman et al. 2013, *Bayesian Data Analysis*, section 11.4).
    A column that never moves gives NaN.

    >>> print(split_rhat(np.arange(100.0)).round(2))
    2.62
    """
    within, pooled = _variances(_halves(draws))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.sqrt(pooled / within))


def effective_sample_size(draws: Array) -> Array:
    """The number of independent draws that would estimate each column's mean as well.

    It is N / (1 + 2 Σ ρₖ) on the split chain, the sum ended by Geyer's (1992) initial monotone
    sequence. It is capped at N, and NaN for a column that never moves.

    >>> sticky = np.repeat(np.random.default_rng(1).normal(size=1000), 10)
    >>> bool(800 < effective_sample_size(sticky) < 1200)
    True
    """
    halves = _halves(draws)
    length = halves.shape[1]
    within, pooled = _variances(halves)
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length, axis=1)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=1).mean(axis=0) / (length - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = 1 - (within - covariance[: length - length % 2]) / pooled
    pairs = np.minimum.accumulate(correlation[::2] + correlation[1::2], axis=0)
    autocorrelation_time = 2 * np.maximum(pairs, 0).sum(axis=0) - 1
    return np.asarray(2 * length / np.maximum(autocorrelation_time, 1))


def _halves(draws: Array) -> Array:
    if len(draws) < MIN_DRAWS:
        raise InputError(f"Chain diagnostics need at least {MIN_DRAWS} draws; got {len(draws)}.")
    length = len(draws) // 2
    return np.stack([draws[:length], draws[-length:]])


def _variances(halves: Array) -> tuple[Array, Array]:
    within = halves.var(axis=1, ddof=1).mean(axis=0)
    return within, halves.var(axis=1).mean(axis=0) + halves.mean(axis=1).var(axis=0, ddof=1)
