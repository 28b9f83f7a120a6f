"""A gate is a site's or a setup's binary. A column that it gates is 0 in every plan in which the gate is."""

from dataclasses import dataclass

import numpy as np

from clsc_dsl.arrays import Array
from clsc_dsl.solve.decompose.grouping import firsts, numbered
from clsc_dsl.solve.decompose.kinds import Column
from clsc_dsl.solve.decompose.program import Program
from clsc_dsl.solve.layout import NONE


@dataclass(frozen=True)
class Gates:
    """Pairs of a gate and a column. A shipment has a gate at each end."""

    gate: Array
    column: Array
    cost: Array  # for each column of the program: its cost if it is a gate, and otherwise 0
    of_column: Array  # two rows, with each column's first gate and its last

    @staticmethod
    def of(p: Program) -> "Gates":
        """They are read off the rows of the form Σ activity ≤ most × gate."""
        m = p.matrix
        entries = m.a[np.flatnonzero((m.row_upper == 0) & np.isinf(m.row_lower))].tocoo()
        negative = entries.data < 0
        gate = np.full(entries.shape[0], NONE)
        gate[entries.row[negative]] = entries.col[negative]
        may_shut = p.columns.of_kind(Column.OPEN, Column.SETUP) & (m.lower == 0)
        has_gate = (np.bincount(entries.row[negative], minlength=len(gate)) == 1) & may_shut[gate]
        gated = has_gate[entries.row] & ~negative & p.columns.of_kind(Column.SHIPPED, Column.RUNS)[entries.col]
        gates, columns = gate[entries.row[gated]], entries.col[gated]
        once = firsts(numbered(gates, columns))
        gates, columns = gates[once], columns[once]
        ends = np.full((2, len(m.cost)), NONE, dtype=np.int32)
        ends[0, columns], ends[1, columns[::-1]] = gates, gates[::-1]
        return Gates(gates, columns, np.abs(m.cost) * may_shut, ends)

    def least_open(self, x: Array, columns: Array) -> Array:
        """For each of these columns, its gate with the lesser value in `x`, or NONE."""
        one, other = self.of_column[:, columns]
        return np.where(x[one] <= x[other], one, other)
