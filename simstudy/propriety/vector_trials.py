"""The gain of a forecast over a truth of vectors, with an error that leaves no room for a fluke."""

import functools
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from simstudy.distributions import MultivariateNormal, VectorEnsemble
from simstudy.numerics.arrays import Array, quiet
from simstudy.numerics.streams import stream
from simstudy.propriety.expectation import SCORE_ACCURACY, Expectation
from simstudy.propriety.trials import UNKNOWN, UNSEEN, Gain, Log, Trial, Variant, cancellation

MEMBERS = 100
_LOGISTIC_SCALE = 0.65
"""Points from this logistic law reach 7 standard deviations, where normal ones would reach 4."""


class _Rule(NamedTuple):
    """Independent sets of points, each of which gives an estimate of an expectation."""

    sets: int
    points_each: int


_ROUGH = _Rule(8, 32)
_QUICK = _Rule(8, 128)
_CAREFUL = _Rule(32, 4096)


@functools.lru_cache(maxsize=8)
def _standard_points(rule: _Rule, components: int) -> tuple[Array, Array]:
    """Return scrambled Sobol' points and their standard normal masses, by set and point."""
    from scipy.stats import qmc

    rng = stream(0, rule._asdict(), "propriety", components)
    uniform = [qmc.Sobol(components, seed=rng).random(rule.points_each) for _ in range(rule.sets)]
    u = np.clip(uniform, 1e-12, 1 - 1e-12)
    z = _LOGISTIC_SCALE * special.logit(u)
    return z, np.exp((-(z**2) / 2 - np.log(4 * u * (1 - u))).sum(axis=-1))


class VectorTrial(Trial):
    """A trial of a multivariate normal truth, by randomised quasi-Monte Carlo integration.

    The truth and the forecast are scored on the same points. The points that confirm a gain are
    independent of those that found it, so the search cannot have fitted their noise.
    """

    small_share = 0.05
    """A score that averages over a few hundred draws of the forecast can be beaten by this much."""

    def __init__(
        self, variant: Variant, truth: MultivariateNormal, log: Log, *, is_remote: bool = False
    ) -> None:
        super().__init__(variant, truth, log, is_remote=is_remote)
        self._of_truth: dict[_Rule, Array | None] = {}
        self._guide = _ROUGH if is_remote else _QUICK
        self._accuracy = SCORE_ACCURACY + cancellation(truth.loc, np.sqrt(np.diag(truth.matrix)))

    def gain(self, forecast: MultivariateNormal, *, tolerance: float = 0) -> Gain:
        gain = self._gain(forecast, self._guide)
        # A lead needs less evidence than a counterexample, as it is confirmed on other points.
        return gain._replace(error=gain.error / 2)

    def exact_gain(self, forecast: MultivariateNormal) -> Gain:
        gain = self._gain(forecast, _CAREFUL)
        # A region that no point has hit adds nothing to the standard error, but may matter.
        unseen = gain.spread / (_CAREFUL.sets * _CAREFUL.points_each) or UNSEEN
        return gain._replace(error=gain.error + unseen)

    @quiet
    def is_tie(self, forecast: MultivariateNormal) -> bool:
        """Whether the forecast has the truth's score at every point, to within rounding."""
        y, _ = self._points(_QUICK)
        of_truth, of_forecast = (self._scored(each, y) for each in (self.truth, forecast))
        if of_truth is None or of_forecast is None:
            return False
        largest = np.abs(np.ma.filled(of_truth - of_forecast, 0)).max()
        return bool(largest <= 1e-12 * np.abs(np.ma.filled(of_truth, 0)).max() < np.inf)

    def written(self, forecast: MultivariateNormal) -> str:
        text = f"MultivariateNormal({forecast.loc.tolist()}, {forecast.matrix.tolist()})"
        return text.replace(".0,", ",").replace(".0]", "]")

    def _issued(self, forecast: MultivariateNormal) -> Any:
        """Return what the score is given."""
        return forecast

    def _points(self, rule: _Rule) -> tuple[Array, Array]:
        """Return outcomes and their masses under the truth, by set and point."""
        z, masses = _standard_points(rule, self.truth.components)
        return self.truth.loc + z @ self.truth.root.T, masses

    def _scored(self, forecast: MultivariateNormal, y: Array) -> Array | None:
        """Return the scores by set and point, or None if the score refuses."""
        try:
            scores = self._scores(self._issued(forecast), y.reshape(-1, y.shape[-1]).copy())
        except self._refusals:
            return None
        return scores.astype(float).reshape(y.shape[:-1])

    @quiet
    def _gain(self, forecast: MultivariateNormal, rule: _Rule) -> Gain:
        self._log.made += 1
        y, masses = self._points(rule)
        if rule not in self._of_truth:
            self._of_truth[rule] = self._scored(self.truth, y)
        if (of_truth := self._of_truth[rule]) is None:
            return self._skipped(self.truth, UNKNOWN)
        # A restricted score has its mean over the outcomes that it selects.
        masses = masses * ~np.ma.getmaskarray(of_truth)
        shares = masses / masses.sum(axis=1, keepdims=True)
        of_truth = np.ma.filled(of_truth, 0)
        if not np.isfinite(mean := (shares * of_truth).sum(axis=1).mean()):
            return self._skipped(self.truth, Expectation(mean, np.inf, np.inf))
        spread = float((shares * np.abs(of_truth - mean)).sum(axis=1).mean())
        if spread <= (rounding := 1e-13 * abs(mean)):
            spread = 0.0
        if (of_forecast := self._scored(forecast, y)) is None:
            return self._skipped(forecast, UNKNOWN)
        differences = of_truth - np.ma.filled(of_forecast, 0)
        gains = (shares * differences).sum(axis=1)
        value = float(gains.mean())
        if value == -np.inf:
            return Gain(-np.inf, 0.0, spread)
        if not np.isfinite(value):
            return self._skipped(forecast, Expectation(-value, np.inf, np.inf))
        error = self._accuracy * spread + rounding
        if len(gains) > 1:
            error += gains.std(ddof=1) / np.sqrt(len(gains))
        if len(gains) == _CAREFUL.sets:
            # The standard error is too small where a few points in a rare region carry the gain.
            error += (shares * np.abs(differences - value)).max() / len(gains)
        return Gain(value, float(error), spread)


class EnsembleTrial(VectorTrial):
    """A trial for a score that needs members. The truth is an ensemble, so its sums are exact.

    Were the truth the normal law, its draws would be no true forecast, and another could beat them.
    """

    small_share = Trial.small_share

    def exact_gain(self, forecast: MultivariateNormal) -> Gain:
        return self._gain(forecast, _CAREFUL)

    def written(self, forecast: MultivariateNormal) -> str:
        return f"VectorEnsemble({super().written(forecast)}.sample({MEMBERS}, rng=0))"

    def _issued(self, forecast: MultivariateNormal) -> VectorEnsemble:
        return VectorEnsemble(forecast.sample(MEMBERS, rng=0))

    def _points(self, rule: _Rule) -> tuple[Array, Array]:
        return self._issued(self.truth).members[np.newaxis], np.ones((1, MEMBERS))
