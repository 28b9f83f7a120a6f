"""A matrix together with the meaning of its rows and columns, and the ways to make it smaller."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse

from clsc_dsl.model.algebra import Array
from clsc_dsl.model.matrix import Matrix
from clsc_dsl.solve.layout import NONE, Tags

DESIGN = ("open", "sized")


@dataclass(frozen=True)
class Program:
    matrix: Matrix
    columns: Tags
    rows: Tags
    is_customer: Array  # by site number

    @cached_property
    def design(self) -> Array:
        """The binaries that choose facilities."""
        return np.flatnonzero(self.columns.of_kind(*DESIGN) & self.matrix.integer)

    @cached_property
    def choices(self) -> Array:
        """The columns that say which facilities are open and which customers served. Every level has them all."""
        return np.flatnonzero(self.columns.of_kind(*DESIGN, "served"))

    @cached_property
    def customer_of(self) -> Array:
        """For each shipment to or from a customer, that customer; NONE for every other column."""
        site, other = self.columns.site, self.columns.other
        end = np.where(self.is_customer[site], site, np.where(self.is_customer[other], other, NONE))
        return np.where(self.columns.of_kind("shipped"), end, NONE)

    @cached_property
    def lazy(self) -> Array:
        """The rows that only cap activity. Few of them ever bind."""
        return np.isinf(self.matrix.row_lower) & (self.rows.site != NONE)

    @cached_property
    def rivals(self) -> Array:
        """A number that is the same for shipments that would do the same for a customer: they share its rows."""
        rows = self.rows
        of_customer = self.is_customer[rows.site] & (rows.site == rows.other) & (rows.site != NONE)
        return np.where(of_customer, np.random.default_rng(0).random(len(of_customer)), 0.0) @ self.matrix.a

    @cached_property
    def ceilings(self) -> Array:
        """The most that each column can be, by any one row and the bounds of the others."""
        m, a = self.matrix, self.matrix.a
        room = np.repeat(m.row_upper - (a.minimum(0) @ m.upper + a.maximum(0) @ m.lower), np.diff(a.indptr))
        usable = (a.data > 0) & np.isfinite(room)
        ceilings, columns = m.upper.copy(), a.indices[usable]
        np.minimum.at(ceilings, columns, room[usable] / a.data[usable] + m.lower[columns])
        return ceilings

    @cached_property
    def lane(self) -> Array:
        """For each shipment to or from a customer, a number for its lane that is the same at every level, or NONE."""
        return np.where(self.customer_of != NONE, self.columns.series - self.columns.product, NONE)

    def cheapest(self, count: int) -> Array:
        """Marks the `count` cheapest shipments among each set of rivals."""
        shipments = np.flatnonzero(self.customer_of != NONE)
        marked = np.zeros(len(self.matrix.cost), dtype=bool)
        marked[best_of_each(shipments, self.matrix.cost[shipments], self.rivals[shipments], count)] = True
        return marked


def best_of_each(items: Array, score: Array, group: Array, count: int) -> Array:
    """The `count` items with the least score in each group."""
    order = np.lexsort((score, group))
    sorted_group = group[order]
    rank = np.arange(len(order)) - np.searchsorted(sorted_group, sorted_group)
    return np.sort(items[order[rank < count]])


def without_lane_binaries(p: Program) -> tuple[Program, Array]:
    """The relaxation without lane minimums, in which each end of a lane takes the place of its binary.

    Also gives the columns that remain.
    """
    m, on = p.matrix, p.columns.of_kind("on")
    kept = np.flatnonzero(~on)
    if not on.any():
        return p, kept
    touched = abs(m.a) @ on.astype(float) > 0
    plain, caps = np.flatnonzero(~touched), np.flatnonzero(touched & p.rows.of_kind("lane_max", "lane_link"))
    blocks, rows = [m.a[plain]], [p.rows.take(plain)]
    for count, end in enumerate(("from_open", "to_open"), 1):
        ties = m.a[np.flatnonzero(p.rows.of_kind(end))]  # binary − open ≤ 0
        swap = scipy.sparse.csr_array(ties * on).T @ ties
        tied = np.flatnonzero(abs(m.a[caps]) @ (on * swap.diagonal()) > 0)
        blocks.append(m.a[caps[tied]] - m.a[caps[tied]] @ swap)
        copy = p.rows.take(caps[tied])
        rows.append(replace(copy, series=copy.series + count * (p.rows.series.max() + 1)))
        plain = np.concatenate([plain, caps[tied]])
    a = scipy.sparse.vstack(blocks, format="csr")[:, kept]
    matrix = Matrix(
        a, m.row_lower[plain], m.row_upper[plain], m.cost[kept], m.lower[kept], m.upper[kept], m.integer[kept]
    )
    return Program(matrix, p.columns.take(kept), Tags.joined(rows), p.is_customer), kept


def merge_periods(p: Program, group: Array, macro_group: Array) -> tuple[Program, Array]:
    """The relaxation that adds up each row over each group of periods, and merges the columns that become equal.

    A merged column costs what its cheapest member does. `group` numbers the group of each period, and `macro_group`
    does so for the rows that stand for a whole macro period. Also gives the column into which each was merged.
    """
    m, count = p.matrix, int(max(group.max(), macro_group.max())) + 2
    by_macro = np.array([f is not None and "macro" in f.axes for f in p.rows.families])[p.rows.family]
    row_group = np.where(by_macro, macro_group[p.rows.period], group[p.rows.period])
    key = p.rows.series.astype(np.int64) * count + np.where(p.rows.period == NONE, count - 1, row_group)
    sites_only = abs(m.a) @ (~p.columns.of_kind(*DESIGN, "size")).astype(float) == 0
    key[sites_only] = -1 - np.flatnonzero(sites_only)
    _, first_row, row = np.unique(key, return_index=True, return_inverse=True)
    adder = scipy.sparse.csr_array((np.ones(len(row)), (row.astype(np.int32), np.arange(len(row), dtype=np.int32))))
    summed = (adder @ m.a).tocsc()
    summed.eliminate_zeros()

    alone = p.columns.of_kind(*DESIGN) | (m.lower != 0)
    signature = signatures(summed) + mixed(np.where(alone, -1 - np.arange(len(alone)), p.columns.series))
    _, first, column = np.unique(signature, return_index=True, return_inverse=True)
    order = np.argsort(first)
    first, column = first[order], np.argsort(order)[column]
    cost = np.full(len(first), np.inf)
    np.minimum.at(cost, column, m.cost)
    matrix = Matrix(
        summed[:, first].tocsr(), adder @ m.row_lower, adder @ m.row_upper, cost, m.lower[first],
        np.bincount(column, m.upper), m.integer[first] & (np.bincount(column) == 1),
    )  # fmt: skip
    return Program(matrix, p.columns.take(first), p.rows.take(first_row), p.is_customer), column


def restrict(p: Program, free: Array, x: Array) -> tuple[Program, Array]:
    """The program in the `free` columns alone, with the others at their values in `x`. Also gives those columns.

    A row with one free column becomes a bound, and a row that the bounds keep is dropped. If a row with no free column
    is broken, it stays, so that the result is infeasible.
    """
    m, columns = p.matrix, np.flatnonzero(free)
    rest = np.where(free, 0.0, x)
    used = m.a @ rest
    a, low, high = m.a[:, columns], m.row_lower - used, m.row_upper - used
    lower, upper, integer = m.lower[columns], m.upper[columns], m.integer[columns]

    counts = np.diff(a.indptr)
    single = np.flatnonzero(counts == 1)
    at, coefficient = a.indices[a.indptr[single]], a.data[a.indptr[single]]
    ends = np.sort([low[single] / coefficient, high[single] / coefficient], axis=0)
    np.maximum.at(lower, at, ends[0])
    np.minimum.at(upper, at, ends[1])
    lower, upper = np.where(integer, np.ceil(lower - 1e-9), lower), np.where(integer, np.floor(upper + 1e-9), upper)
    upper = np.where((upper < lower) & (upper > lower - 1e-7), lower, upper)

    plus, minus = a.maximum(0), a.minimum(0)
    least, most = plus @ lower + minus @ upper, plus @ upper + minus @ lower
    slack = np.where(counts == 0, 1e-6 * (1 + np.abs(used)), 1e-9)
    rows = np.flatnonzero((counts != 1) & ((least < low - slack) | (most > high + slack)))
    matrix = Matrix(
        a[rows], low[rows], high[rows], m.cost[columns], lower, upper, integer, m.offset + float(m.cost @ rest)
    )
    return Program(matrix, p.columns.take(columns), p.rows.take(rows), p.is_customer), columns


def signatures(a: scipy.sparse.csc_array) -> Array:
    """A 64-bit hash of each column's rows and exact coefficients."""
    each = mixed(mixed(a.indices) + a.data.view(np.uint64))
    running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(each)])
    return running[a.indptr[1:]] - running[a.indptr[:-1]]


def mixed(values: Array) -> Array:
    """Scatters integers over 64 bits, with the constants of the SplitMix64 generator."""
    z = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z ^= z >> np.uint64(shift)
        z *= np.uint64(factor)
    return z ^ (z >> np.uint64(31))
