"""Brings quantities and costs to sizes at which a solver's absolute tolerances mean what they should.

The factors are powers of two, so no digit is lost.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from clsc_dsl.model.algebra import Array
from clsc_dsl.model.matrix import Matrix

_SMALLEST = 1e-3


@dataclass(frozen=True)
class Scaled:
    matrix: Matrix
    unit: Array  # what 1 in each scaled column was before
    money: float = 1.0  # what 1 in the scaled objective was before


def scale(m: Matrix, quantity: Array) -> Scaled:
    """`quantity` marks the columns that count goods or runs. A model of ordinary sizes is left alone."""
    scaled = scale_quantities(m, quantity, 1.0, 4096.0)
    cost = scaled.matrix.cost
    money = _power_of_two(cost[quantity] if cost[quantity].any() else cost, 2**-5, 1024.0)
    money = min(money, _largest_divisor(cost))
    return Scaled(replace(scaled.matrix, cost=cost / money), scaled.unit, money)


def scale_quantities(m: Matrix, quantity: Array, low: float, high: float) -> Scaled:
    """Change the unit of goods so that a typical demand lies between `low` and `high`."""
    counts_goods = abs(m.a) @ quantity.astype(float) > 0
    equation = counts_goods & (m.row_lower == m.row_upper)
    given = np.concatenate([m.row_lower[equation], m.a[:, ~quantity][equation].data])  # demand, arisings, stock
    factor = min(_power_of_two(given, low, high), _largest_divisor(given))
    unit, per_row = np.where(quantity, factor, 1.0), np.where(counts_goods, 1 / factor, 1.0)
    if factor == 1:
        return Scaled(m, unit)
    data = m.a.data * unit[m.a.indices] * np.repeat(per_row, np.diff(m.a.indptr))
    a = scipy.sparse.csr_array((data, m.a.indices, m.a.indptr), shape=m.a.shape)
    rows = (m.row_lower * per_row, m.row_upper * per_row)
    return Scaled(Matrix(a, *rows, m.cost * unit, m.lower / unit, m.upper / unit, m.integer), unit)


def _power_of_two(values: Array, low: float, high: float) -> float:
    """1 if the typical value lies between `low` and `high`, or else the divisor that brings it midway."""
    sizes = np.abs(values[values != 0])
    if not sizes.size or low <= (typical := float(np.median(sizes))) <= high:
        return 1.0
    return float(2.0 ** np.round(np.log2(typical / np.sqrt(low * high))))


def _largest_divisor(values: Array) -> float:
    """Scaling down must not push the smallest value towards the solver's tolerances, as huge penalties would."""
    smallest = np.min(np.abs(values), where=values != 0, initial=np.inf)
    return max(1.0, float(2.0 ** np.floor(np.log2(smallest / _SMALLEST))))
