"""Forgets lane minimums. With on ≤ open at both ends, load ≤ M · on gives load ≤ M · open for each end."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from clsc_dsl.arrays import Array
from clsc_dsl.model.matrix import Matrix
from clsc_dsl.solve.decompose.kinds import Column, Row
from clsc_dsl.solve.decompose.program import Program
from clsc_dsl.solve.layout import Tags


def without_lane_binaries(p: Program) -> tuple[Program, Array]:
    """The relaxation, and the columns of `p` that remain in it."""
    m, on = p.matrix, p.columns.of_kind(Column.LANE_USED)
    kept = np.flatnonzero(~on)
    if not on.any():
        return p, kept
    untouched = p.rows_within(~on)
    rows, caps = np.flatnonzero(untouched), np.flatnonzero(~untouched & p.rows.of_kind(Row.LANE_MAX, Row.LANE_LINK))
    blocks, tags = [m.a[rows][:, kept]], [p.rows.take(rows)]
    for count, end in enumerate((Row.ORIGIN_OPEN, Row.DESTINATION_OPEN), 1):
        ties = m.a[np.flatnonzero(p.rows.of_kind(end))]  # on − open ≤ 0
        swap = scipy.sparse.csr_array(ties * on).T @ ties
        tied = caps[abs(m.a[caps]) @ (on * swap.diagonal()) > 0]
        blocks.append((m.a[tied] - m.a[tied] @ swap)[:, kept])
        copy = p.rows.take(tied).renamed(Row.LANE_LINK, end)
        tags.append(replace(copy, series=copy.series + count * (p.rows.series.max() + 1)))
        rows = np.concatenate([rows, tied])
    a = scipy.sparse.vstack(blocks, format="csr")
    columns = (m.cost[kept], m.lower[kept], m.upper[kept], m.integer[kept])
    matrix = Matrix(a, m.row_lower[rows], m.row_upper[rows], *columns, m.offset)
    return Program(matrix, p.columns.take(kept), Tags.joined(tags), p.is_customer), kept
