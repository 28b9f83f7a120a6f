"""Turns proposed designs into plans in full detail, and keeps improving the best."""

import contextlib
import math
import sys
import threading
from collections.abc import Callable, Iterator

import numpy as np

from clsc_dsl.model.algebra import Array
from clsc_dsl.solve.decompose.diving import dive
from clsc_dsl.solve.decompose.improving import Improver, solve_part
from clsc_dsl.solve.decompose.program import DESIGN, Program, best_of_each, restrict
from clsc_dsl.solve.decompose.rounding import Proposal
from clsc_dsl.solve.decompose.sifting import SiftedLP, Unsolved
from clsc_dsl.solve.layout import NONE
from clsc_dsl.solve.search import Search

_PATIENCE = 40
"""How many neighbourhoods in a row may fail before a plan is left as it is."""


class _Outdone(Exception):
    """A design's linear program already costs more than the best plan."""


class Planner:
    def __init__(self, p: Program, unit: Array, search: Search) -> None:
        """`p` is the whole model, in columns of which each is `unit` of the search's."""
        self.p, self.unit, self.search = p, unit, search
        self._waiting: list[Proposal | Callable[[], Proposal | None]] = []
        self._unfinished = 0
        self._tolerance = min(max(search.gap / 10, 1e-7), 5e-3)
        self._relaxed: dict[bytes, float] = {}  # for each design tried, the cost of its linear program
        self._lock = threading.Lock()
        self._best: tuple[Improver, Array, Array] | None = None  # with its columns, and the values of all others

    def receive(self, proposal: Proposal | Callable[[], Proposal | None]) -> None:
        """Take a design to plan, or a function that makes one."""
        with self._lock:
            self._waiting.append(proposal)
            self._unfinished += 1

    @property
    def has_proposals(self) -> bool:
        return self._unfinished > 0

    @property
    def can_improve(self) -> bool:
        improver = self._best[0] if self._best else None
        return improver is not None and improver.failures < _PATIENCE and bool(improver.p.matrix.integer.any())

    def steps(self) -> Iterator[bool]:
        """Does one piece of work at a time, without end. Yields whether there was any to do."""
        while True:
            with self._lock:
                proposal = self._waiting.pop() if self._waiting else None  # the latest knows most
            if proposal is not None:
                with contextlib.suppress(_Outdone, Unsolved):
                    made = proposal() if callable(proposal) else proposal
                    if made is not None and self._is_promising(made):
                        self._plan(made)
                with self._lock:
                    self._unfinished -= 1
                yield True
            elif self._best and self.can_improve:
                improver, columns, rest = self._best
                if improver.step():
                    self._offer(improver.x, columns, rest)
                yield True
            else:
                yield False

    def _is_promising(self, proposal: Proposal) -> bool:
        """A design is tried once, and again only if the finest level shows that better lanes were missed."""
        known = self._relaxed.get(_key(proposal))
        missed = known is None or (proposal.every_period and proposal.estimate < known - self._tolerance * abs(known))
        return missed and proposal.estimate < self.search.objective

    def _plan(self, proposal: Proposal) -> None:
        """Try with the customers and lanes that the proposal favours, and failing that with all."""
        self._relaxed[_key(proposal)] = sys.float_info.max
        for narrow in (True, False):
            part, columns, rest = self._with_design(proposal, narrow)
            if not len(columns):
                self._offer(np.empty(0), columns, rest)
                return
            x = self._round(part, proposal)
            if x is not None and self._offer(x, columns, rest):
                improver = Improver(part, x, self.search)
                if self._best is None or improver.value < self._best[0].value:
                    self._best = (improver, columns, rest)
                return

    def _with_design(self, proposal: Proposal, narrow: bool) -> tuple[Program, Array, Array]:
        p, tags = self.p, self.p.columns
        x = p.matrix.lower.copy()
        x[p.choices] = np.round(proposal.choices)
        whole = np.abs(proposal.choices - x[p.choices]) < 1e-3
        is_design = tags.of_kind(*DESIGN)[p.choices]
        free = p.matrix.lower < p.matrix.upper
        free[p.choices[is_design | (whole & narrow)]] = False

        gates = np.flatnonzero(tags.of_kind("open", "served"))
        active = np.append(np.bincount(tags.site[gates], x[gates] + free[gates], len(p.is_customer)) > 0, True)
        free &= active[tags.site] & active[tags.other]
        if narrow:
            free &= _regret(proposal, p, free) <= 0.7
        return *restrict(p, free, x), x

    def _round(self, part: Program, proposal: Proposal) -> Array | None:
        """A plan for a fixed design: its linear program, made whole by diving or else by HiGHS."""
        try:
            lp = self._relaxation(part, _regret(proposal, part) <= 0.1)
            if lp.solve(self._tolerance) == math.inf:
                return None
            self._relaxed[_key(proposal)] = lp.value
            if lp.value >= self.search.objective:
                raise _Outdone
            price = 0.3 * float(np.abs(part.matrix.cost) @ lp.x / max(lp.x[part.customer_of != NONE].sum(), 1.0)) or 1.0
            if (free := _main_customers(part, lp.x)) is not None:
                smaller, columns = restrict(part, free & (lp.position != NONE), lp.x)
                if (found := dive(self._relaxation(smaller, np.ones(len(columns), dtype=bool)), price)) is not None:
                    lp.x[columns] = found
                    return lp.x
            if (found := dive(lp, price)) is not None:
                return found
        except Unsolved:
            pass
        solved = solve_part(part, self.search, None, nodes=200)
        return solved[0] if solved else None

    def _relaxation(self, p: Program, columns: Array) -> SiftedLP:
        rows = p.matrix.a.shape[0]
        return SiftedLP(p, self.search, columns, np.ones(rows, dtype=bool), interior=rows > 3000)

    def _offer(self, values: Array, columns: Array, rest: Array) -> bool:
        x = rest.copy()
        x[columns] = values
        x *= self.unit
        return self.search.offer(x) or self.search.repair(x)


def _key(proposal: Proposal) -> bytes:
    return np.round(proposal.choices).astype(np.int8).tobytes()


def _regret(proposal: Proposal, p: Program, among: Array | bool = True) -> Array:
    """The regret of each shipment to or from a customer, beyond the least `among` its rivals. 0 for other columns."""
    lanes = np.flatnonzero((p.customer_of != NONE) & among)
    regret = np.zeros(len(p.matrix.cost))
    regret[lanes] = proposal.regret[p.lane[lanes]]
    key = (p.customer_of[lanes] * len(p.columns.families) + p.columns.family[lanes]).astype(np.int64)
    group = np.unique(key * (p.columns.product.max() + 1) + p.columns.product[lanes], return_inverse=True)[1]
    least = np.full(len(lanes), np.inf)
    np.minimum.at(least, group, regret[lanes])
    regret[lanes] -= least[group]
    return regret


def _main_customers(p: Program, x: Array) -> Array | None:
    """The columns that stay free if all but each facility's largest customers are held. None if few would be held."""
    trade = np.flatnonzero((p.customer_of != NONE) & (x > 1e-9))
    count = len(p.is_customer)
    pairs, pair = np.unique(
        p.columns.site[trade].astype(np.int64) * count + p.columns.other[trade], return_inverse=True
    )
    origin, destination = np.divmod(pairs, count)
    customer = np.where(p.is_customer[origin], origin, destination)
    main = customer[
        best_of_each(np.arange(len(pairs)), -np.bincount(pair, x[trade]), origin + destination - customer, 2)
    ]
    held = np.append(p.is_customer, False)
    held[main] = False
    held[p.columns.other[p.matrix.integer]] = held[p.columns.site[p.matrix.integer]] = False
    free = ~held[p.columns.site] & ~held[p.columns.other]
    return free if np.count_nonzero(~free) > 10_000 else None
