"""What the columns left out of a linear program could gain at most, which turns its value into a true bound."""

from dataclasses import dataclass

import numpy as np

from clsc_dsl.model.algebra import Array
from clsc_dsl.solve.decompose.program import Program
from clsc_dsl.solve.layout import NONE


@dataclass(frozen=True)
class _Links:
    """Rows of the form Σ shipments ≤ most × gate. The last stands for no row."""

    of_column: Array
    gate: Array
    most: Array


class Pricing:
    """A shipment gains at most its reduced cost on the most that it can carry, and only if its facility is open.

    So the gains of a closed facility's lanes count only as far as they outweigh the reduced cost of opening it.
    """

    def __init__(self, p: Program) -> None:
        self._ceiling = p.ceilings
        self._by_macro, self._in_all = _links(p, "total_link", "open_link"), _links(p, "total_link")

    def shortfall(self, paying: Array, reduced: Array, lower: Array, upper: Array) -> tuple[float, Array]:
        """The most that the `paying` columns could take off the value, and those of them that count towards it.

        Each facility's gain is taken off its entry in `reduced`, which then prices opening it with all its lanes.
        """
        if not paying.size:
            return 0.0, paying
        gates, gate = np.unique(self._by_macro.gate[self._by_macro.of_column[paying]], return_inverse=True)
        rate = -reduced[paying]
        each = rate * np.minimum(self._ceiling[paying], upper[paying])
        gain = np.full(len(gates), 1e30)
        for links in (self._by_macro, self._in_all):
            key = links.of_column[paying].astype(np.int64) * len(gates) + gate
            _, first, group = np.unique(key, return_index=True, return_inverse=True)
            steepest = np.zeros(len(first))
            np.maximum.at(steepest, group, rate)
            most = np.minimum(np.bincount(group, each), steepest * links.most[links.of_column[paying[first]]])
            gain = np.minimum(gain, np.bincount(gate[first], most))

        price, low, high = reduced[gates], lower[gates], np.minimum(upper[gates], 1e30)
        loss = np.minimum(price * low, price * high) - np.minimum((price - gain) * low, (price - gain) * high)
        loss = np.where(gates == NONE, gain, loss)
        reduced[gates[gates != NONE]] -= gain[gates != NONE]
        return float(loss.sum()), paying[loss[gate] > 0]


def _links(p: Program, *kinds: str) -> _Links:
    """A column in rows of several kinds takes that of the last."""
    chosen = [np.flatnonzero(p.rows.of_kind(kind) & (p.matrix.row_upper == 0)) for kind in kinds]
    rows = p.matrix.a[np.concatenate(chosen)].tocoo()
    count, is_gate = rows.shape[0], rows.data < 0
    has_one_gate = (np.bincount(rows.row[is_gate], minlength=count) == 1)[rows.row]
    links = _Links(np.full(len(p.matrix.cost), count, np.int32), np.full(count + 1, NONE), np.full(count + 1, np.inf))
    at = is_gate & has_one_gate
    links.gate[rows.row[at]], links.most[rows.row[at]] = rows.col[at], -rows.data[at]
    at = (rows.data >= 1) & has_one_gate
    links.of_column[rows.col[at]] = rows.row[at]
    return links
