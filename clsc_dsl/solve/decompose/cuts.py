"""Cuts that link a customer's goods to the facilities two steps away.

Add up a site's balance over products and time. Take a set S of what it exchanges with customers, at most U in all.
Those goods must come from, or go to, somewhere:

    goods of S ≤ Σ over neighbouring facilities f of min(shipped with f, U × open f) + all else on that side

Without these cuts, a factory that serves a whole region can do so while a fraction open.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from clsc_dsl.model.algebra import Array
from clsc_dsl.model.builder import Family
from clsc_dsl.model.matrix import Matrix
from clsc_dsl.solve.decompose.program import Program, best_of_each
from clsc_dsl.solve.layout import NONE


@dataclass(frozen=True)
class _Side:
    """Columns on one side of a site's balance, with their positive coefficients, in groups."""

    columns: Array
    weights: Array
    group: Array

    def totals(self, x: Array, count: int) -> Array:
        return np.bincount(self.group, self.weights * x[self.columns], count)


@dataclass(frozen=True)
class _Junction:
    goods: _Side
    most: Array  # for each group of goods
    outlets: _Side  # group 0 is all that is no lane to a facility
    neighbours: Array  # the site of each further group


class PathCuts:
    def __init__(self, p: Program) -> None:
        self.width = len(p.matrix.cost)
        is_open = np.flatnonzero(_ever_open(p))
        shape = (len(p.is_customer), self.width)
        self.gates = scipy.sparse.csr_array((np.ones(len(is_open)), (p.columns.site[is_open], is_open)), shape=shape)
        self.junctions = list(_junctions(p))

    def violated_by(self, x: Array) -> scipy.sparse.csr_array:
        """The most violated cut at each junction, as rows that must be at most 0."""
        opened = self.gates @ x
        found = [cut for junction in self.junctions if (cut := self._separate(junction, x, opened))]
        if not found:
            return scipy.sparse.csr_array((0, self.width))
        columns, values = (np.concatenate(parts) for parts in zip(*found, strict=True))
        rows = np.repeat(np.arange(len(found)), [len(cut[0]) for cut in found])
        return scipy.sparse.csr_array((values, (rows, columns)), shape=(len(found), self.width))

    def _separate(self, j: _Junction, x: Array, opened: Array) -> tuple[Array, Array] | None:
        goods, outlets = j.goods.totals(x, len(j.most)), j.outlets.totals(x, len(j.neighbours) + 1)
        used = np.flatnonzero((goods > 1e-6) & np.isfinite(j.most) & (j.most > 0))
        if not used.size:
            return None
        order = used[np.argsort(-goods[used] / j.most[used], kind="stable")]
        most, amount = np.cumsum(j.most[order]), np.cumsum(goods[order])
        allowed = most[:, None] * opened[j.neighbours]
        violation = amount - outlets[0] - np.minimum(outlets[1:], allowed).sum(axis=1)
        best = int(np.argmax(violation))
        if violation[best] <= 0.01 * most[best]:
            return None
        by_gate = np.concatenate([[False], allowed[best] < outlets[1:] - 1e-6])
        inside, by_flow = np.isin(j.goods.group, order[: best + 1]), ~by_gate[j.outlets.group]
        gates = self.gates[j.neighbours[by_gate[1:]]].indices
        columns = np.concatenate([j.goods.columns[inside], j.outlets.columns[by_flow], gates])
        values = [j.goods.weights[inside], -j.outlets.weights[by_flow], np.full(len(gates), -most[best])]
        return columns, np.concatenate(values)


def _ever_open(p: Program) -> Array:
    """Columns whose sum is at least 1 for a site that ever opens. One that cannot close is open in the last period."""
    marked = p.columns.of_kind("open")
    for number, family in enumerate(p.columns.families):
        if family and family.kind == "open" and family.network.facilities[family.owner].closing_cost is None:
            mine = p.columns.family == number
            marked[mine] = p.columns.period[mine] == p.columns.period[mine].max()
    return marked


def _junctions(p: Program) -> list[_Junction]:
    balances = _site_balances(p)
    demand_row, demand = _demand_of_columns(p)
    shipped, served = p.columns.of_kind("shipped"), p.columns.of_kind("served")
    most_returns = np.zeros(len(p.is_customer))
    found = []
    for site in np.argsort(~p.is_customer, kind="stable"):  # customers first, to learn their returns
        entries = slice(balances.indptr[site], balances.indptr[site + 1])
        columns, coefficients = balances.indices[entries], balances.data[entries]
        for sign in (1,) if p.is_customer[site] else (1, -1):
            weights = coefficients * sign
            is_goods = (weights > 0) & (
                (p.customer_of[columns] != NONE) | (demand_row[columns] != NONE) | served[columns]
            )
            goods, amounts = columns[is_goods], weights[is_goods]
            if p.is_customer[site] or sign < 0:
                # Deliveries, each bounded by its demand. Arisings count as a delivery of at most 1.
                rows, first, of_row = np.unique(demand_row[goods], return_index=True, return_inverse=True)
                per_row = _largest(amounts, of_row) * np.where(rows == NONE, 1.0, demand[rows])
                owners = rows if p.is_customer[site] else p.customer_of[goods[first]]
                owner = np.unique(owners, return_inverse=True)[1]
                group, most = owner[of_row], np.bincount(owner, per_row)
                most_returns[site] = most.sum()
            else:
                customers, group = np.unique(p.customer_of[goods], return_inverse=True)
                most = _largest(amounts, group) * most_returns[customers]
            outlets = columns[weights < 0]
            far_end = np.where(p.columns.site[outlets] == site, p.columns.other[outlets], p.columns.site[outlets])
            far_end = np.where(shipped[outlets] & ~p.is_customer[far_end], far_end, NONE)
            neighbours, outlet_group = np.unique(np.append(far_end, NONE), return_inverse=True)
            if goods.size and len(neighbours) > 1:
                outlet_side = _Side(outlets, -weights[weights < 0], outlet_group[:-1])
                found.append(_Junction(_Side(goods, amounts, group), most, outlet_side, neighbours[1:]))
    return found


def _largest(values: Array, group: Array) -> Array:
    result = np.zeros(group.max(initial=-1) + 1)
    np.maximum.at(result, group, values)
    return result


def _site_balances(p: Program) -> scipy.sparse.csr_array:
    """For each site, the sum of its balance rows, which is 0. Products count by what they are worth in recipes."""
    rows = np.flatnonzero(p.rows.of_kind("balance", "returns") & (p.matrix.row_lower == 0) & (p.matrix.row_upper == 0))
    weights = np.ones(len(rows))
    for number, family in enumerate(p.rows.families):
        if family is not None and family.kind == "balance":
            mine = p.rows.family[rows] == number
            weights[mine] = _equivalents(family)[p.rows.product[rows[mine]]]
    shape = (len(p.is_customer), p.matrix.a.shape[0])
    balances = scipy.sparse.csr_array((weights, (p.rows.site[rows], rows)), shape=shape) @ p.matrix.a

    # In a pooled program, lanes take the place of the site's own side of them. A customer's deliveries stay by product.
    pools = np.flatnonzero((p.rows.family == 0) & (p.rows.site != NONE))
    if not pools.size:
        return balances
    sites, entries = p.rows.site[pools], p.matrix.a[pools].tocoo()
    pool, side = entries.row[entries.data < 0], entries.col[entries.data < 0]
    coefficients = balances[sites[pool], side]
    least = best_of_each(np.arange(len(pool)), np.abs(coefficients), pool, 1)
    factors = np.bincount(pool[least], coefficients[least], len(pools))
    factors[p.is_customer[sites] & (factors > 0)] = 0.0
    return balances + scipy.sparse.csr_array((factors, (sites, pools)), shape=shape) @ p.matrix.a


def _equivalents(family: Family) -> Array:
    """A weight for each product that the echelon's recipes conserve as nearly as can be. Any weights are valid."""
    echelon = family.network.facilities[family.owner]
    count, recipes = len(echelon.products), len(echelon.recipes)
    change = [[r.outputs.get(p, 0.0) - r.inputs.get(p, 0.0) for p in echelon.products] for r in echelon.recipes]
    if not recipes or not np.any(np.sum(change, axis=1)):
        return np.ones(count)
    a = scipy.sparse.csr_array(np.hstack([change, np.eye(recipes), -np.eye(recipes)]))
    is_weight = np.arange(a.shape[1]) < count
    zeros, cost = np.zeros(recipes), np.where(is_weight, 1e-4, 1.0)
    highs = Matrix(a, zeros, zeros, cost, is_weight * 1.0, np.where(is_weight, 1e3, np.inf), cost < 0).to_highs()
    highs.run()
    return np.array(highs.getSolution().col_value[:count])


def _demand_of_columns(p: Program) -> tuple[Array, Array]:
    """The demand row of each delivery, and the demand of each row. A pooled lane counts as a row of its own."""
    rows = np.flatnonzero(p.rows.of_kind("demand"))
    block = p.matrix.a[rows].tocoo()
    is_served = p.columns.of_kind("served")[block.col]
    row_of, demand = np.full(len(p.matrix.cost), NONE), np.full(p.matrix.a.shape[0], np.inf)
    row_of[block.col[~is_served]] = rows[block.row[~is_served]]
    demand[rows[block.row[is_served]]] = -block.data[is_served]
    pooled = np.flatnonzero((p.customer_of == p.columns.other) & (p.customer_of != NONE) & (row_of == NONE))
    row_of[pooled] = len(demand) + np.arange(len(pooled))
    return row_of, np.append(demand, p.ceilings[pooled])
