"""Yes-or-no forecasts of an event: contingency tables and their measures (Lerch, 2012, ch. 5)."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.inference.checks import refuse, require_finite, same_cases
from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.numerics.checks import require_choice
from simstudy.numerics.containers import case_shape, labels_of, numbers

MeasureName = Literal[
    "base_rate",
    "frequency_bias",
    "hit_rate",
    "false_alarm_rate",
    "fraction_correct",
    "critical_success_index",
    "heidke_skill_score",
    "eds",
    "edi",
    "edi_standard_error",
]
MEASURES: tuple[MeasureName, ...] = get_args(MeasureName)


@dataclass(frozen=True)
class ContingencyMeasure:
    """A summary of a contingency table, or of an array of them.

    Attributes
    ----------
    value
        The measure.
    reason
        Why `value` is NaN; empty where it is not.
    """

    value: Array
    reason: NDArray[np.str_]


class ContingencyTable:
    """The four counts of a 2 × 2 table, or arrays of them.

    They are named, as orders differ. Each is a whole number, zero or more.

    Parameters
    ----------
    hits
        The cases in which the event was forecast and observed.
    misses
        The cases in which it was observed but not forecast.
    false_alarms
        The cases in which it was forecast but not observed.
    correct_negatives
        The cases in which it was neither forecast nor observed.

    References
    ----------
    - Stephenson, Casati, Ferro and Wilson (2008). The extreme dependency score: a non-vanishing
      measure for forecasts of rare events. *Meteorological Applications* 15.
    - Ferro and Stephenson (2011). Extremal dependence indices: improved verification measures for
      deterministic forecasts of rare binary events. *Weather and Forecasting* 26.
    - Lerch (2012). Verification of probabilistic forecasts for rare and extreme events. Diploma
      thesis, Heidelberg University.

    Examples
    --------
    >>> table = ContingencyTable(hits=20, misses=20, false_alarms=20, correct_negatives=140)
    >>> print(f"{table.measure('edi').value:.2f}")
    0.50
    """

    def __init__(
        self,
        *,
        hits: ArrayLike,
        misses: ArrayLike,
        false_alarms: ArrayLike,
        correct_negatives: ArrayLike,
    ) -> None:
        self.hits = _counts(hits, "hits")
        self.misses = _counts(misses, "misses")
        self.false_alarms = _counts(false_alarms, "false_alarms")
        self.correct_negatives = _counts(correct_negatives, "correct_negatives")
        labels = map(labels_of, (hits, misses, false_alarms, correct_negatives))
        case_shape("the four counts", (cell.shape for cell in vars(self).values()), labels)

    def __repr__(self) -> str:
        return f"ContingencyTable({', '.join(f'{k}={v}' for k, v in vars(self).items())})"

    def measure(self, name: MeasureName) -> ContingencyMeasure:
        """A summary of the table, as in chapter 5 of Lerch (2012).

        Among n cases, a counts the correct negatives, b the misses, c the false alarms, d the hits.

        - "base_rate": p = (b + d)/n;
        - "frequency_bias": (c + d)/(b + d);
        - "hit_rate": H = d/(b + d);
        - "false_alarm_rate": F = c/(a + c);
        - "fraction_correct": (a + d)/n;
        - "critical_success_index": d/(b + c + d);
        - "heidke_skill_score": 2(ad − bc)/((a + c)(c + d) + (b + d)(a + b));
        - "eds", the extreme dependency score: 2 log p/log(pH) − 1, or −1 if there are no hits;
        - "edi", the extremal dependence index: (log F − log H)/(log F + log H). It is 1 if F = 0 or
          H = 1, −1 if H = 0 or F = 1, and undefined if both apply;
        - "edi_standard_error", for recalibrated forecasts and undefined if a cell is empty:
          2|log F + H log H/(1 − H)|/(H (log F + log H)²) · √(H(1 − H)/(pn)).

        An empty cell gives the limit where there is one, and otherwise NaN with a reason.
        """
        require_choice(name, "measure", MEASURES)
        a, b, c, d = np.broadcast_arrays(
            self.correct_negatives, self.misses, self.false_alarms, self.hits
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            value = _formula(name, a, b, c, d)
        causes = {
            "the table is empty": a + b + c + d == 0,
            "the event always occurred": a + c == 0,
            "the event never occurred": b + d == 0,
            "the event was never forecast": c + d == 0,
            "the event was always forecast": a + b == 0,
            "no hits": d == 0,
            "no misses": b == 0,
            "no false alarms": c == 0,
            "no correct negatives": a == 0,
        }
        reason = np.select([np.isnan(value) & cause for cause in causes.values()], [*causes], "")
        return ContingencyMeasure(np.asarray(value)[()], reason[()])


def _formula(name: MeasureName, a: Array, b: Array, c: Array, d: Array) -> Array:
    """Compute a measure from a correct negatives, b misses, c false alarms and d hits.

    The letters are those of Lerch (2012).
    """
    n = a + b + c + d
    hit, alarm = d / (b + d), c / (a + c)
    log_hit, log_alarm = np.log(hit), np.log(alarm)
    match name:
        case "base_rate":
            return (b + d) / n
        case "frequency_bias":
            return np.where(b + d > 0, (c + d) / (b + d), np.nan)
        case "hit_rate":
            return hit
        case "false_alarm_rate":
            return alarm
        case "fraction_correct":
            return (a + d) / n
        case "critical_success_index":
            return d / (b + c + d)
        case "heidke_skill_score":
            return 2 * (a * d - b * c) / ((a + c) * (c + d) + (b + d) * (a + b))
        case "eds":
            return np.asarray(2 * np.log((b + d) / n) / np.log(d / n) - 1)
        case "edi":
            # In this form a rate of 0 or 1 gives the limit, ±1.
            return np.asarray(2 / (1 + np.abs(log_hit / log_alarm)) - 1)
        case "edi_standard_error":
            slope = 2 * np.abs(log_alarm + d / b * log_hit) / (hit * (log_alarm + log_hit) ** 2)
            # At the edge of its range the index is not asymptotically normal.
            return np.where(a * b * c * d > 0, slope * np.sqrt(hit * (1 - hit) / (b + d)), np.nan)


def _counts(values: ArrayLike, name: str) -> Array:
    counts = numbers(values, name)
    valid = np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))
    refuse(~valid, name, "negative, fractional or NaN", "Give counts of cases.")
    return counts[()]


def _events(values: Array, name: str) -> Mask:
    mend = "Give True or False for each case, such as y >= threshold."
    refuse((values != 0) & (values != 1), name, "non-binary", mend)
    return values.astype(np.bool_)


def contingency_table(forecast: ArrayLike, observed: ArrayLike) -> ContingencyTable:
    """Count the cases by whether the event was `forecast` and whether it was `observed`.

    Parameters
    ----------
    forecast, observed
        True or False for each case, with the cases on the last axis.

    Returns
    -------
    ContingencyTable
        The four counts of each sample.

    References
    ----------
    - Lerch (2012). Verification of probabilistic forecasts for rare and extreme events. Diploma
      thesis, Heidelberg University.

    Examples
    --------
    >>> contingency_table([True, True, False], [True, False, False])
    ContingencyTable(hits=1.0, misses=0.0, false_alarms=1.0, correct_negatives=1.0)
    """
    forecast, observed = same_cases(forecast=forecast, observed=observed)
    said, seen = _events(forecast, "forecast"), _events(observed, "observed")
    return ContingencyTable(
        hits=(said & seen).sum(axis=-1),
        misses=(~said & seen).sum(axis=-1),
        false_alarms=(said & ~seen).sum(axis=-1),
        correct_negatives=(~said & ~seen).sum(axis=-1),
    )


@dataclass(frozen=True)
class Recalibration:
    """The result of `recalibrate`.

    Attributes
    ----------
    threshold
        The least prediction that counts as a forecast of the event, for each sample.
    events
        `predictions >= threshold`.
    surplus
        The number of events forecast less the number observed.
    """

    threshold: Array
    events: Mask
    surplus: Index


def recalibrate(predictions: ArrayLike, observed: ArrayLike) -> Recalibration:
    """Turn point predictions into as many forecasts of the event as there are `observed` events.

    Equal predictions get the same forecast, so ties can make the counts differ. The threshold
    then minimises the difference, as in Lerch (2012, chapter 5); of two that are equally good, the
    lower is taken. It is infinite if no event is forecast.

    Parameters
    ----------
    predictions
        Finite point predictions, with the cases on the last axis. The largest become events.
    observed
        Whether the event occurred in each case.

    Returns
    -------
    Recalibration
        The `threshold`, the forecast `events`, and their `surplus` over those observed.

    References
    ----------
    - Ferro and Stephenson (2011). Extremal dependence indices: improved verification measures for
      deterministic forecasts of rare binary events. *Weather and Forecasting* 26.
    - Lerch (2012). Verification of probabilistic forecasts for rare and extreme events. Diploma
      thesis, Heidelberg University.

    Examples
    --------
    >>> result = recalibrate([3, 9, 5, 7], [False, True, True, False])
    >>> float(result.threshold), result.events.tolist()
    (7.0, [False, True, False, True])
    """
    values, observed = same_cases(predictions=predictions, observed=observed)
    require_finite(values, "predictions")
    return most_extreme(values, _events(observed, "observed").sum(axis=-1))


def most_extreme(values: Array, number: ArrayLike) -> Recalibration:
    """Mark as events the `number` largest values, or as near to that many as ties allow."""
    wanted = np.broadcast_to(number, values.shape[:-1])[..., np.newaxis]
    descending = np.insert(np.sort(values)[..., ::-1], 0, np.inf, axis=-1)
    edge = np.take_along_axis(descending, wanted, axis=-1)
    with_ties = (values >= edge).sum(axis=-1, keepdims=True)
    without = (values > edge).sum(axis=-1, keepdims=True)
    count = np.where(with_ties - wanted <= wanted - without, with_ties, without)
    threshold = np.take_along_axis(descending, count, axis=-1)
    return Recalibration(threshold[..., 0][()], values >= threshold, (count - wanted)[..., 0][()])
