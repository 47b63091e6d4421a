"""Calibration, tail and binary-event diagnostics. The cases are the last axis of every sample."""

from simstudy.diagnostics.binary import ContingencyTable, contingency_table, recalibrate
from simstudy.diagnostics.calibration import (
    ensemble_ranks,
    histogram,
    marginal_calibration,
    marginal_density,
    pit,
    rank_histogram,
)
from simstudy.diagnostics.indices import shuffle_index, taillardat_index
from simstudy.diagnostics.isotonic import isotonic_fit
from simstudy.diagnostics.serial import autocorrelation
from simstudy.diagnostics.tails import fit_tail

__all__ = [
    "ContingencyTable",
    "autocorrelation",
    "contingency_table",
    "ensemble_ranks",
    "fit_tail",
    "histogram",
    "isotonic_fit",
    "marginal_calibration",
    "marginal_density",
    "pit",
    "rank_histogram",
    "recalibrate",
    "shuffle_index",
    "taillardat_index",
]
