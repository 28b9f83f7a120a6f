"""Improves a plan by solving one region and stretch of time again, with all the rest held as it is."""

import highspy
import numpy as np
import scipy.sparse

from clsc_dsl.model.algebra import Array
from clsc_dsl.solve.decompose.program import Program, restrict
from clsc_dsl.solve.layout import NONE
from clsc_dsl.solve.search import Search


class Improver:
    """`x` is a plan of the program `p`, in which the design is fixed."""

    def __init__(self, p: Program, x: Array, search: Search) -> None:
        self.p, self.x, self.search = p, x, search
        self.value = float(p.matrix.cost @ x) + p.matrix.offset
        self.failures = 0  # in a row
        self._rng = np.random.default_rng(0)
        self._size = 3000.0  # columns in a neighbourhood; it follows what HiGHS can finish

    def step(self) -> bool:
        """Try one neighbourhood. True if it gave a better plan."""
        part, columns = restrict(self.p, self._neighbourhood(), self.x)
        x = solve_part(part, self.search, self.x[columns])
        finished = x is not None and x[1]
        self._size = max(500.0, self._size * (1.1 if finished else 0.75))
        gain = 0.0 if x is None else float(part.matrix.cost @ (self.x[columns] - x[0]))
        if x is None or gain <= 1e-7 * abs(self.value):
            self.failures += 1
            return False
        self.x = self.x.copy()
        self.x[columns] = x[0]
        self.value -= gain
        self.failures = 0
        return True

    def _neighbourhood(self) -> Array:
        p, tags, rng = self.p, self.p.columns, self._rng
        periods = int(tags.period.max()) + 1
        share = min(1.0, self._size / len(self.x))
        length = int(np.clip(np.ceil(periods * share ** rng.uniform(0.2, 0.7)), min(3, periods), periods))
        start = np.clip(rng.integers(1 - length, max(periods, 1)), 0, periods - length)
        in_window = (tags.period == NONE) | ((tags.period >= start) & (tags.period < start + length))

        # Facilities are near each other if they share customers. Those with no customers are always free.
        trade = np.flatnonzero(p.customer_of != NONE)
        customer = p.customer_of[trade]
        facility = tags.site[trade] + tags.other[trade] - customer
        count = len(p.is_customer)
        ties = scipy.sparse.csr_array((self.x[trade] + 1e-3, (facility, customer)), shape=(count, count))
        volume = ties.sum(axis=1)
        chosen = (volume == 0) & ~p.is_customer
        pull = (rng.random(count) * (volume > 0)) * 1e-9
        while True:
            pick = int(np.argmax(np.where(chosen | p.is_customer, -1.0, pull)))
            chosen[pick] = True
            served = (chosen * (volume > 0)) @ ties > 0
            inside = np.append(chosen | served, True)
            free = in_window & inside[tags.site] & inside[tags.other]
            if np.count_nonzero(free) >= self._size or (chosen | p.is_customer).all():
                return free
            pull += (ties @ served) / np.maximum(volume, 1e-9) * rng.uniform(0.5, 1.0, count)


def solve_part(p: Program, search: Search, start: Array | None, nodes: int = 30) -> tuple[Array, bool] | None:
    """A solution of a small program after a short search, and whether the search was complete."""
    search.check()
    highs = search.highs(
        p.matrix, mip_max_nodes=nodes, mip_rel_gap=2e-5, mip_allow_restart=False, mip_feasibility_tolerance=1e-8,
        mip_pscost_minreliable=0, time_limit=min(max(search.left, 0.0), 20.0),
    )  # fmt: skip
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    x = np.array(highs.getSolution().col_value)
    return np.where(p.matrix.integer, np.round(x), x), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
