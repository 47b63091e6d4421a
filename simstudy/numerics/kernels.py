"""Compiled loops for tables and for PIT values. Each gives what NumPy does, to the last digit."""

from typing import Any

import numpy as np

from simstudy.numerics.arrays import Array, Index, Mask
from simstudy.numerics.compiling import compiled
from simstudy.numerics.quintic_cells import TERMS

COMPILE_SECONDS = 1.0


@compiled()
def read_quintics(
    by_cell: Array, z: Array, per_unit: float, first: float, cells: Any, out: Array
) -> None:
    """Read a `Lookup` with a row of coefficients for each cell. `cells` is spare room."""
    last = len(by_cell) - 1.0
    # On its own, this loop takes several points at a time.
    for i in range(len(z)):
        start = np.floor(z[i] * per_unit)
        out[i] = z[i] * per_unit - start
        place = start - first if start > first else 0.0
        cells[i] = np.int32(place if place < last else last)
    for i in range(len(z)):
        cell, position = cells[i], out[i]
        value = by_cell[cell, 0]
        for power in range(1, TERMS):
            value = value * position + by_cell[cell, power]
        out[i] = value


@compiled()
def read_surface(by_cell: Array, cells: Index, x: Array, y: Array, out: Array) -> None:
    """Polynomials of total degree five, with a row for each cell, by Horner's rule in x and y."""
    for i in range(len(cells)):
        row = by_cell[min(max(cells[i], 0), len(by_cell) - 1)]
        value, term = row[0], 1
        for degree in range(1, TERMS):
            inner = row[term]
            for power in range(1, degree + 1):
                inner = inner * y[i] + row[term + power]
            value = value * x[i] + inner
            term += degree + 1
        out[i] = value


@compiled()
def pack_rows(values: Array, chosen: Mask, packed: Array, sizes: Index) -> None:
    """Put each row's chosen values first in `packed`, and ones after them, and count them."""
    for row in range(len(values)):
        size = np.uint64(0)
        for i in range(values.shape[1]):
            packed[row, size] = values[row, i]
            size += np.uint64(chosen[row, i])
        for i in range(np.int64(size), values.shape[1]):
            packed[row, i] = 1.0
        sizes[row] = size


@compiled()
def count_rows(values: Array, sizes: Index, factor: float, counts: Array) -> None:
    """Count each row's first values, which lie in [0, 1], in a column of `counts`."""
    last = np.uint32(len(counts) - 1)
    for row in range(len(values)):
        for i in range(sizes[row]):
            counts[min(np.uint32(values[row, i] * factor), last), row] += 1


@compiled()
def largest_deviations(ordered: Array, sizes: Index, largest: Array) -> None:
    """The largest |uᵢ − (i − ½)/n| among the first n values of each row."""
    for row in range(len(ordered)):
        n, bits = sizes[row], np.int64(0)
        for i in range(n):
            # Positive numbers are in the order of their bits, whose maximum is quicker to find.
            deviation = np.float64(abs(ordered[row, i] - (i + 0.5) / n))
            bits = np.maximum(bits, deviation.view(np.int64))
        largest[row] = np.int64(bits).view(np.float64)
