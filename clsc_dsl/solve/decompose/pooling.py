"""The coarsest relaxation: a customer's lane has one column, whatever the product and the time.

A shipment has three sides: what the customer gets or gives, what the facility does, and the lane. Each side gets
columns of its own, and only their totals must agree. Every plan has such totals, so this is a relaxation. It forgets
which product and period a lane carries, and that barely bears on where facilities belong.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse

from clsc_dsl.model.algebra import Array
from clsc_dsl.model.matrix import Matrix
from clsc_dsl.solve.decompose.program import Program, mixed, signatures
from clsc_dsl.solve.layout import NONE, Tags


def pool_lanes(p: Program) -> tuple[Program, scipy.sparse.csr_array]:
    """The pooled program, and the matrix that takes a solution of `p` to one of it."""
    m, tags = p.matrix, p.columns
    trade, others = np.flatnonzero(p.customer_of != NONE), np.flatnonzero(p.customer_of == NONE)
    customer, flow = p.customer_of[trade], tags.family[trade]
    facility = tags.site[trade] + tags.other[trade] - customer
    lane = _numbered(flow, customer, facility)
    slot = _numbered(flow, tags.product[trade], tags.period[trade])

    on_lane = (p.rows.site != p.rows.other) & (p.is_customer[p.rows.site] | p.is_customer[p.rows.other])
    kept = np.flatnonzero(~on_lane)
    body = m.a[kept]
    at_facility = (p.rows.site[kept] != NONE) & ~p.is_customer[p.rows.site[kept]]
    sides = []
    for rows, site in ((~at_facility, customer), (at_facility, facility)):
        part = (scipy.sparse.diags_array(rows * 1.0) @ body).tocsc()[:, trade]
        part.eliminate_zeros()
        side = _numbered(signatures(part), site, slot)
        sides.append((side, part[:, _firsts(side)], site))

    # Columns: all others, then the lanes, the customers' sides and the facilities' sides.
    numbers = [lane, sides[0][0], sides[1][0]]
    starts = np.cumsum([len(others), *(n.max() + 1 for n in numbers)])
    placed = np.concatenate([np.arange(len(others)), *(n + start for n, start in zip(numbers, starts, strict=False))])
    sources = np.concatenate([others, trade, trade, trade])
    image = scipy.sparse.csr_array((np.ones(len(placed)), (placed, sources)), shape=(starts[-1], len(m.cost)))
    first_of = [_firsts(n) for n in numbers]

    def agreement(group: Array, left: int, right: int) -> scipy.sparse.csr_array:
        columns = [np.arange(starts[k], starts[k + 1]) for k in (left, right)]
        rows = np.concatenate([group[first_of[k]] for k in (left, right)])
        signs = np.repeat([1.0, -1.0], [len(c) for c in columns])
        return scipy.sparse.csr_array((signs, (rows, np.concatenate(columns))), shape=(group.max() + 1, starts[-1]))

    per_customer, per_facility = _numbered(flow, customer), _numbered(flow, facility)
    no_lanes = scipy.sparse.csr_array((len(kept), len(first_of[0])))
    links, link_tags = _links(p, on_lane, trade[first_of[0]], others, starts[-1])
    blocks = [
        scipy.sparse.hstack([body[:, others], no_lanes, sides[0][1], sides[1][1]]),
        links,
        agreement(per_customer, 0, 1),
        agreement(per_facility, 0, 2),
        agreement(slot, 1, 2),
    ]
    added = sum(block.shape[0] for block in blocks[2:])
    row_lower = np.concatenate([m.row_lower[kept], np.full(links.shape[0], -np.inf), np.zeros(added)])
    row_upper = np.concatenate([m.row_upper[kept], np.zeros(links.shape[0] + added)])
    at = np.concatenate(
        [customer[_firsts(per_customer)], facility[_firsts(per_facility)], np.full(slot.max() + 1, NONE)]
    )
    row_tags = Tags.joined([p.rows.take(kept), link_tags, replace(p.rows.blank(added), site=at, other=at)])

    cost = np.zeros(starts[-1])
    cost[: len(others)] = m.cost[others]
    rest = m.cost[trade]
    for k in (0, 1):  # each lane costs its cheapest shipment, and the customer's side the least that is left
        least = np.full(len(first_of[k]), np.inf)
        np.minimum.at(least, numbers[k], rest)
        cost[starts[k] : starts[k + 1]], rest = least, rest - least[numbers[k]]
    fresh = starts[-1] - len(others)
    a = scipy.sparse.vstack(blocks, format="csr")
    matrix = Matrix(
        a, row_lower, row_upper, cost, np.append(m.lower[others], np.zeros(fresh)),
        np.append(m.upper[others], np.full(fresh, np.inf)), np.append(m.integer[others], np.zeros(fresh, dtype=bool)),
    )  # fmt: skip
    column_tags = [tags.take(others), tags.take(trade[first_of[0]])]
    for first, (_, _, site) in zip(first_of[1:], sides, strict=True):
        column_tags.append(
            replace(tags.take(trade[first]), family=flow[first] * 0, site=site[first], other=site[first])
        )
    return Program(matrix, Tags.joined(column_tags), row_tags, p.is_customer), image


def _links(p: Program, on_lane: Array, lanes: Array, others: Array, width: int) -> tuple[scipy.sparse.csr_array, Tags]:
    """For each lane, its link over the horizon or else the sum of its links. `lanes` has a shipment of each."""
    a = p.matrix.a
    in_all = np.flatnonzero(on_lane & p.rows.of_kind("total_link"))
    by_macro = np.flatnonzero(on_lane & p.rows.of_kind("open_link"))
    covered = a[in_all].sum(axis=0) > 0
    rows = np.concatenate([in_all, by_macro[a[by_macro] @ covered.astype(float) <= 0]])
    link = _numbered(p.rows.series[rows])
    summed = (
        scipy.sparse.csr_array((np.ones(len(rows)), (link, rows)), shape=(link.max(initial=-1) + 1, a.shape[0])) @ a
    )
    links = summed[:, np.concatenate([others, lanes])]
    links.resize((links.shape[0], width))
    return links, p.rows.take(rows[_firsts(link)])


def _numbered(*keys: Array) -> Array:
    """Numbers the distinct combinations of `keys` from 0."""
    code = np.zeros(len(keys[0]), dtype=np.uint64)
    for key in keys:
        code = mixed(code + key.astype(np.uint64))
    return np.unique(code, return_inverse=True)[1]


def _firsts(numbers: Array) -> Array:
    return np.unique(numbers, return_index=True)[1]
