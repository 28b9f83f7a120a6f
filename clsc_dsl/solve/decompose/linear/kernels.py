"""The loops that numpy cannot do quickly. numba compiles them on first use, and keeps the result on disk.

They let go of the interpreter's lock, so that threads run them side by side. A matrix is passed as the three arrays of
its compressed form, with unsigned indices, which spares numba a test for negative ones.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import scipy.sparse

from clsc_dsl.arrays import Array

Compressed = tuple[Array, Array, Array]
Lines = tuple[Array, Array, Array, Array, Array, Array, Array]

WIDTH = 4
"""Sparse products work on this many lines at once."""

NO_COST = 1e-9
"""A reduced cost this near 0 counts as 0 on a column with no upper bound, as in any solver."""

ROUND_OFF = 1e-12
"""The share of the size of a sum's terms that is allowed for errors of arithmetic."""


def compressed(a: scipy.sparse.csr_array) -> Compressed:
    starts, indices = (part.astype(np.int32, copy=False).view(np.uint32) for part in (a.indptr, a.indices))
    return starts, indices, a.data


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    options: dict[str, Any] = {"nogil": True, "fastmath": {"contract", "nsz"}, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder to keep it in
        return numba.njit(**options)(function)


@_compiled
def survey(
    blocks: tuple[Compressed, Compressed], order: Array, cost: Array, upper: Array, x: Array, y: Array, reach: Array,
    limits: Array, reduced: Array, working: Array, activity: Array, entries: Array, threatened: Array,
) -> tuple[int, float, float]:  # fmt: skip
    """Price the columns in `order`. Each has its entries in two blocks: the model's rows, and the cuts.

    A column is listed in `working` if it is above 0, or would pay if each price moved by its `reach`. The last three
    arrays come in as zeros, and get for each row: A x, how many listed columns it has, and whether one of them pushes
    it towards a side that it has. `limits` is 1 for a lower side, 2 for an upper one and 3 for both.

    Gives the number listed, Σ min(reduced cost, 0) · upper, and the same sum if all costs were 0.
    """
    count, gains, free_gains = 0, 0.0, 0.0
    for j in order:
        earned = doubt = 0.0
        for starts, indices, values in blocks:
            for entry in range(starts[j], starts[j + 1]):
                earned += values[entry] * y[indices[entry]]
                doubt += abs(values[entry]) * reach[indices[entry]]
        reduced[j] = cost[j] - earned
        if reduced[j] < (0.0 if upper[j] < np.inf else -NO_COST):
            gains += reduced[j] * upper[j]
        if earned > 0:
            free_gains -= earned * upper[j]
        if x[j] > 0 or reduced[j] < doubt:
            working[count] = j
            count += 1
            for starts, indices, values in blocks:
                for entry in range(starts[j], starts[j + 1]):
                    i = indices[entry]
                    activity[i] += values[entry] * x[j]
                    entries[i] += 1
                    threatened[i] |= limits[i] & (2 if values[entry] > 0 else 1)
    return count, gains, free_gains


@_compiled
def pack(
    blocks: tuple[Compressed, Compressed], working: Array, position: Array, x_scale: Array, y_scale: Array,
    by_column: Compressed, by_row: Compressed, next_place: Array, column_load: Array, row_load: Array,
) -> None:  # fmt: skip
    """Copy the `working` columns, and the rows whose `position` is not negative, both by column and by row.

    Each copy has its lines in groups of `WIDTH`, with their entries interleaved and padded with zeros. It holds each
    group's length, the indices and the values. The rows' lengths are given, and `next_place` is where each row starts.
    The loads get Σ |entry| × the other side's scale.
    """
    lengths, column_indices, column_values = by_column
    _, row_indices, row_values = by_row
    base = 0
    for group in range(len(lengths)):
        for line in range(WIDTH * group, min(WIDTH * (group + 1), len(working))):
            count, j = 0, working[line]
            for starts, indices, values in blocks:
                for entry in range(starts[j], starts[j + 1]):
                    i = position[indices[entry]]
                    if i >= 0:
                        column_indices[base + WIDTH * count + line % WIDTH] = i
                        column_values[base + WIDTH * count + line % WIDTH] = values[entry]
                        row_indices[next_place[i]] = line
                        row_values[next_place[i]] = values[entry]
                        next_place[i] += WIDTH
                        column_load[line] += abs(values[entry]) * y_scale[i]
                        row_load[i] += abs(values[entry]) * x_scale[line]
                        count += 1
            if count > lengths[group]:
                lengths[group] = count
        base += WIDTH * lengths[group]


@_compiled
def _multiply(packed: Compressed, vector: Array, product: Array) -> None:
    """Four sums at a time keep the processor busy, though most rows have only a few entries."""
    lengths, indices, values = packed
    entry, one = np.uint64(0), np.uint64(1)
    for block in range(len(lengths)):
        first = second = third = fourth = 0.0
        for _ in range(lengths[block]):
            first += values[entry] * vector[indices[entry]]
            entry += one
            second += values[entry] * vector[indices[entry]]
            entry += one
            third += values[entry] * vector[indices[entry]]
            entry += one
            fourth += values[entry] * vector[indices[entry]]
            entry += one
        at = WIDTH * block
        product[at], product[at + 1], product[at + 2], product[at + 3] = first, second, third, fourth


@_compiled
def halpern(by_row: Compressed, by_column: Compressed, columns: Lines, rows: Lines, iterations: int) -> None:
    """Iterate z ← (k + 1)/(k + 2) · (2 T(z) − z) + 1/(k + 2) · z₀, where T is one primal-dual step and z = (x, y).

    Each side has its two given vectors, its step sizes, z₀, a copy of z₀ to work on, an array that gets the last T(z),
    and room for a product.
    """
    cost, upper, x_step, x_anchor, x, x_new, reflected = columns
    row_lower, row_upper, y_step, y_anchor, y, y_new, activity = rows
    for k in range(iterations):
        weight = (k + 1) / (k + 2)
        _multiply(by_column, y, reflected)
        for j in range(len(cost)):
            value = x[j] - x_step[j] * (cost[j] - reflected[j])
            value = value if value > 0.0 else 0.0
            x_new[j] = value = value if value < upper[j] else upper[j]
            reflected[j] = value = 2 * value - x[j]
            x[j] = weight * value + (1 - weight) * x_anchor[j]
        _multiply(by_row, reflected, activity)
        for i in range(len(row_lower)):
            up = y[i] + y_step[i] * (row_lower[i] - activity[i])
            down = y[i] + y_step[i] * (row_upper[i] - activity[i])
            y_new[i] = value = (up if up > 0.0 else 0.0) + (down if down < 0.0 else 0.0)
            y[i] = weight * (2 * value - y[i]) + (1 - weight) * y_anchor[i]


@_compiled
def tighten(by_row: Compressed, row_lower: Array, row_upper: Array, lower: Array, upper: Array, ranges: Array) -> None:
    """Lower each entry of `upper` to what any one row allows, given the bounds of the row's other columns.

    The three rows of `ranges` get each row's activity at the lower bounds, and its least and greatest before this.
    """
    starts, indices, values = by_row
    for i in range(len(row_lower)):
        base = least = most = size = 0.0
        for entry in range(starts[i], starts[i + 1]):
            at_lower, at_upper = values[entry] * lower[indices[entry]], values[entry] * upper[indices[entry]]
            least += at_lower if values[entry] > 0 else at_upper
            most += at_upper if values[entry] > 0 else at_lower
            base += at_lower
            size += abs(at_lower)
        ranges[0, i], ranges[1, i], ranges[2, i] = base, least, most
        for entry in range(starts[i], starts[i + 1]):
            j, value = indices[entry], values[entry]
            room = row_upper[i] - least if value > 0 else most - row_lower[i]
            if room < (upper[j] - lower[j]) * abs(value):
                room = room + ROUND_OFF * (size + room) if room > 0 else 0.0  # which must not cut a plan off
                upper[j] = min(upper[j], lower[j] + room / abs(value))
