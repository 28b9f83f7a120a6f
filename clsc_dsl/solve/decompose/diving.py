"""Makes the binaries of a linear relaxation whole, by charging for each one's distance from a whole value.

A charge, unlike a fixed bound, never makes the program infeasible. So hundreds of binaries can be rounded in one
solve, and those that will not go show themselves, to be pushed the other way.
"""

import math

import numpy as np
import scipy.sparse

from clsc_dsl.model.algebra import Array
from clsc_dsl.solve.decompose.sifting import SiftedLP

_WHOLE = 1e-7
_ROUNDS = 30
_LANE_THRESHOLD = 0.4
"""A lane is rounded up from this share of its minimum: a little more in a lane costs less than a detour."""


def dive(lp: SiftedLP, price: float) -> Array | None:
    """A solution with whole binaries, or None. `price` is the first charge for a unit of goods in the way.

    A lane's binary can be made whole without any change to the flows, unless the lane carries something but less than
    its minimum. Only binaries that are stuck in this way are pushed.
    """
    p, m = lp.program, lp.program.matrix
    integers = np.flatnonzero(m.integer)
    block = m.a[:, integers].tocsc()
    is_lane, series = p.columns.of_kind("on")[integers], p.columns.series[integers]
    weight_up, weight_down = _weights(lp, block)
    push = np.zeros(len(integers))  # positive is up
    for _ in range(_ROUNDS):
        if lp.solve(5e-3) == math.inf:
            return None
        low, high = _room(lp, integers, block)
        least, most = np.ceil(low - _WHOLE), np.floor(high + _WHOLE)
        stuck = least > most
        if not stuck.any():
            x = lp.x.copy()
            x[integers] = np.clip(np.floor(x[integers] + _WHOLE), least, most)
            activity = m.a @ x
            broken = (activity > m.row_upper + 1e-6) | (activity < m.row_lower - 1e-6)
            stuck = (broken @ abs(block) > 0) & (np.abs(x - lp.x)[integers] > 1e-9)  # each could move, but not all
            if not stuck.any():
                return x
            low = high = lp.x[integers]
        # A lane that is hardly used at all is pushed shut too. Otherwise each shipment rounded down would move there.
        use = np.bincount(series, np.where(low > _WHOLE, np.minimum(high, 1.0), 0.0))[series]
        idle = is_lane & ~stuck & (push == 0) & (use < 2)
        first_push = np.where(high >= np.where(is_lane, _LANE_THRESHOLD, 0.5), 1.0, -1.0)
        push = np.where(stuck, np.where(push == 0, first_push, -3 * push), np.where(idle, -3.0, push))
        lp.set_costs(integers, m.cost[integers] - price * push * np.where(push > 0, weight_up, weight_down))
    return None


def _weights(lp: SiftedLP, block: scipy.sparse.csc_array) -> tuple[Array, Array]:
    """The goods that one whole step of each binary may have to move, upwards and downwards."""
    m, rows = lp.program.matrix, block.indices
    owner = np.repeat(np.arange(block.shape[1]), np.diff(block.indptr))
    capped, floored = np.isfinite(m.row_upper[rows]), np.isfinite(m.row_lower[rows])
    weights = np.zeros((2, block.shape[1]))
    np.maximum.at(weights[0], owner, np.abs(block.data) * np.where(block.data > 0, capped, floored))
    np.maximum.at(weights[1], owner, np.abs(block.data) * np.where(block.data > 0, floored, capped))
    return weights[0], weights[1]


def _room(lp: SiftedLP, integers: Array, block: scipy.sparse.csc_array) -> tuple[Array, Array]:
    """How far each integer column could move, down and up, if nothing else did."""
    m, x = lp.program.matrix, lp.x[integers]
    activity = m.a @ lp.x
    owner = np.repeat(np.arange(len(integers)), np.diff(block.indptr))
    steps = np.sort([(side - activity)[block.indices] / block.data for side in (m.row_lower, m.row_upper)], axis=0)
    low, high = lp.lower[integers], lp.upper[integers]
    np.maximum.at(low, owner, x[owner] + np.minimum(steps[0], 0.0))
    np.minimum.at(high, owner, x[owner] + np.maximum(steps[1], 0.0))
    return low, high
