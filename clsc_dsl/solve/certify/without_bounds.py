"""The model with no derived bound at all, in which the checks look for a plan that such a bound has cut off.

Without a bound U there is no row  activity ≤ U · gate.  In its place stands a *tie*: the activity is 0 if the binary
gate is. A tie whose gate is fixed is exact. One whose gate is free is left out, which gives a relaxation, unless the
spec itself states a limit on the activity, which then serves as U.
"""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import pandas as pd
import scipy.sparse

from clsc_dsl.arrays import Array
from clsc_dsl.model import Built
from clsc_dsl.model.activity import FAR
from clsc_dsl.model.compiler import compile_without_bounds
from clsc_dsl.model.matrix import Matrix
from clsc_dsl.model.maxima import HUGE
from clsc_dsl.model.relaxed import Relaxed
from clsc_dsl.solve.search import Search, cleaned
from clsc_dsl.solve.sifting import Unsolved

Status = highspy.HighsModelStatus

_UNIT = 1e-2
"""Quantities are counted in this share of their typical total, which is spread over sites and periods."""


class WithoutBounds:
    """Its columns are those of the compiled model. A plan is given in the spec's units, and a cost in its money."""

    def __init__(self, compiled: Built) -> None:
        self.relaxed = relaxed = Relaxed(compile_without_bounds(compiled), _UNIT)
        self.ties, self.gates, self.money = relaxed.ties, relaxed.gates, relaxed.money
        m = relaxed.matrix
        self.matrix = self._tied(
            replace(m, row_upper=np.where(m.row_upper > HUGE, np.inf, m.row_upper)), self._stated(m)
        )

    def within(self, lower: Array, upper: Array) -> Matrix:
        """The relaxation with these bounds on the columns. Its last rows are the ties."""
        m = self.matrix.with_cuts(self.ties.a)
        row_upper = np.append(self.matrix.row_upper, self.tie_limits(upper))
        return replace(m, row_upper=row_upper, lower=lower, upper=upper, integer=m.integer & (lower < upper))

    def tie_limits(self, upper: Array) -> Array:
        """A tie holds if these upper bounds keep all its gates at 0, and otherwise has no limit."""
        return np.where(self.gates @ upper == 0, self.ties.row_upper, np.inf)

    def guessed(self, lower: Array, upper: Array) -> Matrix:
        """As `within`, but with a generous guess at U for the ties whose gates are free. It may lack some plans."""
        is_free = (self.gates @ upper > 0) & (self.gates @ lower == 0)
        return self._tied(self.within(lower, upper), np.where(is_free, abs(self.ties.a).sum(axis=1) * FAR * 10, np.inf))

    def broken_gate(self, x: Array, free: Array) -> int | None:
        """Of the `free` binaries that are 0, the one that lets most through."""
        excess = np.maximum(self.ties.a @ x - self.ties.row_upper, 0.0) * (self.gates @ np.round(x) == 0)
        passing = (self.gates.T @ excess) * free
        return int(passing.argmax()) if passing.any() else None

    def plan_with(self, x: Array, clock: Search, claim: float = np.inf) -> Array | None:
        """The best plan that has the whole numbers of `x`, if any costs less than `claim`."""
        fixed = self.matrix.fixed(x)
        plan = self.solve(self.within(fixed.lower, fixed.upper), clock, claim)
        return None if plan is None else cleaned(fixed, plan) * self.relaxed.unit

    def solve(self, m: Matrix, clock: Search, claim: float = np.inf, **options: Any) -> Array | None:
        """A solution that costs less than `claim`, or None if there is none. With no claim, any solution will do."""
        clock.check()
        cutoff = claim / self.money
        m = m if np.isfinite(claim) else replace(m, cost=np.zeros(len(m.cost)))
        highs = clock.highs(
            m, objective_bound=cutoff, time_limit=max(clock.left, 0.0), primal_feasibility_tolerance=1e-9,
            mip_feasibility_tolerance=1e-9, **options,
        )  # fmt: skip
        highs.run()
        status, x = highs.getModelStatus(), np.array(highs.getSolution().col_value)
        if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible) and m.cost.any():
            below = m.with_cuts(scipy.sparse.csr_array(m.cost[None]))
            below.row_upper[-1] = cutoff - 1 - abs(cutoff)
            return self.solve(below, clock, **options)
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible and m.cost @ x < cutoff:
            return x
        if status in (Status.kOptimal, Status.kInfeasible, Status.kObjectiveBound, Status.kUnboundedOrInfeasible):
            return None
        clock.check()
        raise Unsolved(highs.modelStatusToString(status))

    def _stated(self, m: Matrix) -> Array:
        """For each tie, the least limit that a row of the model puts on the same activity. It may be infinite."""
        limits = np.flatnonzero(np.isinf(m.row_lower) & (m.row_upper <= FAR * FAR))
        probe = np.random.default_rng(0).uniform(1, 2, len(m.cost))  # equal rows give equal products with it
        rows = pd.DataFrame({"key": m.a[limits] @ probe, "row": limits, "limit": m.row_upper[limits]})
        rows = rows.sort_values("limit").drop_duplicates("key").set_index("key").reindex(self.ties.a @ probe)
        found = np.flatnonzero(rows["row"].notna())
        same = found[np.diff((m.a[rows["row"].to_numpy()[found].astype(int)] != self.ties.a[found]).indptr) == 0]
        stated = np.full(len(rows), np.inf)
        stated[same] = rows["limit"].to_numpy()[same]
        return stated

    def _tied(self, m: Matrix, most: Array) -> Matrix:
        """`m` with a row for each tie whose activity has a finite `most`."""
        at = np.flatnonzero(np.isfinite(most))
        limit = self.ties.row_upper[at]
        rows = self.ties.a[at] - scipy.sparse.diags_array(np.maximum(most[at] - limit, 0.0)) @ self.gates[at]
        return replace(m.with_cuts(rows), row_upper=np.append(m.row_upper, limit))
