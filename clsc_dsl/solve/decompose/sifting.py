"""Solves a linear program with many lanes by holding only those that pay, and only the caps that bind."""

import math
from dataclasses import replace

import highspy
import numpy as np
import scipy.sparse

from clsc_dsl.model.algebra import Array
from clsc_dsl.model.matrix import Matrix
from clsc_dsl.solve.decompose.pricing import Pricing
from clsc_dsl.solve.decompose.program import Program, best_of_each
from clsc_dsl.solve.layout import NONE, Tags
from clsc_dsl.solve.search import Search

Status = highspy.HighsModelStatus

_DUAL, _PRIMAL = 1, 4
_PIVOTS = 3000
"""A warm simplex that needs more pivots than this is slower than starting again with the interior-point method."""


class Unsolved(Exception):
    """HiGHS gave neither an optimum nor a proof that there is none."""


class SiftedLP:
    """The linear relaxation of a program. Only shipments to and from customers are ever left out.

    Where many periods cost the same, the simplex method wanders among equal plans. With `interior`, the interior-point
    method is used instead, and its central prices also pick far better columns than those of a vertex.
    """

    def __init__(
        self, program: Program, search: Search, columns: Array, rows: Array | None = None, interior: bool = False
    ) -> None:
        """Start with these `columns` and `rows`, beside those that are always held."""
        m = program.matrix
        self.program, self.search, self.interior = program, search, interior
        self.matrix = m  # grows by the cuts
        self.lower, self.upper = m.lower.copy(), m.upper.copy()
        self.columns = np.flatnonzero(columns | (program.customer_of == NONE) | (m.lower != 0))
        self.rows = np.flatnonzero(~program.lazy if rows is None else ~program.lazy | rows)
        self.position = np.full(len(m.cost), NONE)
        self.position[self.columns] = np.arange(len(self.columns))
        self._held = m.a[self.rows]
        self._pricing = Pricing(program)
        self._cost = m.cost.copy()
        c, r = self.columns, self.rows
        core = Matrix(
            self._held[:, c], m.row_lower[r], m.row_upper[r], m.cost[c], m.lower[c], m.upper[c],
            np.zeros(len(c), dtype=bool), m.offset,
        )  # fmt: skip
        self.highs = search.highs(core, simplex_dual_edge_weight_strategy=1)  # Devex starts at once after a change
        self.x, self.reduced = np.zeros(len(m.cost)), np.zeros(len(m.cost))
        self.value, self.duals = math.inf, np.zeros(0)
        self._has_basis = self._costs_changed = False

    def copy(self) -> "SiftedLP":
        """The same program with its binding cuts and its last solution, for another thread to work on."""
        rows = np.isin(np.arange(self.program.matrix.a.shape[0]), self.rows)
        twin = SiftedLP(self.program, self.search, self.position != NONE, rows, self.interior)
        twin.add_cuts(self.binding_cuts())
        twin.x, twin.reduced, twin.value = self.x, self.reduced, self.value
        return twin

    def with_cuts(self) -> Program:
        """The program, with the cuts as further rows."""
        p = self.program
        return replace(
            p, matrix=self.matrix, rows=Tags.joined([p.rows, p.rows.blank(self.matrix.a.shape[0] - len(p.rows.site))])
        )

    def fix(self, columns: Array, values: Array | float) -> None:
        self._set_bounds(columns, np.zeros(len(columns)) + values, np.zeros(len(columns)) + values)

    def release(self, columns: Array) -> None:
        self._set_bounds(columns, self.program.matrix.lower[columns], self.program.matrix.upper[columns])

    def _set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        self.lower[columns], self.upper[columns] = lower, upper
        held = np.sort(columns[self.position[columns] != NONE])
        self.highs.changeColsBounds(len(held), self.position[held].astype(np.int32), self.lower[held], self.upper[held])

    def set_costs(self, columns: Array, costs: Array) -> None:
        """For columns that are always held."""
        self._cost[columns], self._costs_changed = costs, True
        self.highs.changeColsCost(len(columns), self.position[columns].astype(np.int32), costs)

    def binding_cuts(self) -> scipy.sparse.csr_array:
        """The cuts that had a price in the last solution."""
        priced = self.rows[: len(self.duals)][np.abs(self.duals) > 1e-6]
        return self.matrix.a[np.sort(priced[priced >= self.program.matrix.a.shape[0]])]

    def add_cuts(self, cuts: scipy.sparse.csr_array) -> None:
        """Add the rows `cuts` x ≤ 0."""
        first, count = self.matrix.a.shape[0], cuts.shape[0]
        if not count:
            return
        self.matrix = self.matrix.with_cuts(cuts)
        self._add_rows(np.arange(first, first + count))

    def solve(self, tolerance: float = 1e-4, *, vertex: bool = True) -> float:
        """A lower bound on the whole program, within `tolerance` of its optimum.

        It is infinite if there is no solution. Otherwise `x`, `value` and `reduced` describe the last solution.
        """
        best = -math.inf
        while True:
            bound, settled = self.step(tolerance, vertex=vertex)
            best = max(best, bound)
            if settled:
                return best

    def step(self, tolerance: float, *, vertex: bool) -> tuple[float, bool]:
        """Solve what is held, and take in what it lacks. Gives a lower bound, and whether nothing was lacking.

        The bound is Lagrangian: the value, less the most that the columns left out could gain.
        """
        wanted = 2
        while not self._run(vertex):
            if not self._admit_for_feasibility(wanted):
                self.value = math.inf
                return math.inf, True
            wanted *= 2
        solution = self.highs.getSolution()
        self.value = self.highs.getObjectiveValue()
        self.x = np.zeros(len(self.x))
        self.x[self.columns] = solution.col_value
        self.duals = np.array(solution.row_dual)
        self.reduced = self._cost - self.duals @ self._held
        paying = np.flatnonzero((self.reduced < -1e-9) & (self.position == NONE) & (self.upper > 0))
        shortfall, paying = self._pricing.shortfall(paying, self.reduced, self.lower, self.upper)

        activity = self.matrix.a @ self.x
        activity[self.rows] = -np.inf
        broken = np.flatnonzero(activity > self.matrix.row_upper + 1e-8)
        priced = shortfall <= tolerance * abs(float(self.program.matrix.cost @ self.x) + self.program.matrix.offset)
        if broken.size:
            self._add_rows(self._with_siblings(broken))
        if not priced:
            self._add_columns(self._whole_lanes(paying))
        return self.value - shortfall, priced and not broken.size

    def _run(self, vertex: bool) -> bool:
        """True at an optimum, False if what is held is infeasible."""
        highs = self.highs
        pivots = _PIVOTS if self._has_basis else len(self.rows) + _PIVOTS
        highs.setOptionValue("simplex_strategy", _PRIMAL if self._costs_changed else _DUAL)
        self._costs_changed = False
        attempts = [("simplex", pivots)] if not self.interior or (vertex and self._has_basis) else []
        for method, limit in [*attempts, ("ipx", 2**31 - 1), ("simplex", 2**31 - 1)]:
            self.search.check()
            crossover = vertex or not self.interior
            highs.setOptionValue("solver", method)
            highs.setOptionValue("simplex_iteration_limit", limit)
            highs.setOptionValue("run_crossover", "on" if crossover else "off")
            highs.run()
            self.search.check()
            self._has_basis = crossover
            status = highs.getModelStatus()
            # The interior-point method only infers infeasibility from its divergence, so the simplex must confirm it.
            if status == Status.kOptimal or (status == Status.kInfeasible and method == "simplex"):
                return status == Status.kOptimal
            if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
                self._add_rows(np.setdiff1d(np.arange(self.matrix.a.shape[0]), self.rows))
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", _DUAL)
            self.interior |= status == Status.kIterationLimit
        raise Unsolved

    def _admit_for_feasibility(self, count: int) -> bool:
        """Add columns that could undo the proof of infeasibility. False if there are none."""
        outside = np.flatnonzero((self.position == NONE) & (self.upper > 0))
        if outside.size and self.highs.getDualRayExist()[1]:  # type: ignore[attr-defined]
            ray = np.asarray(self.highs.getDualRay()[2])  # type: ignore[attr-defined]
            outside = outside[(ray @ self._held)[outside] > 1e-10]
        p = self.program
        self._add_columns(best_of_each(outside, p.matrix.cost[outside], p.rivals[outside], count))
        return bool(outside.size)

    def _whole_lanes(self, paying: Array) -> Array:
        """The lanes of the best-paying columns, for every period, as far as they add a third to what is held."""
        series = self.program.columns.series
        outside = np.flatnonzero(np.isin(series, series[paying]) & (self.position == NONE))
        room = max(len(self.columns) // 3, 3000)
        if len(outside) <= room:
            return outside
        surest = best_of_each(paying, self.reduced[paying], self.program.rivals[paying], 1)
        return np.union1d(surest, paying[np.argsort(self.reduced[paying], kind="stable")[:room]])

    def _with_siblings(self, rows: Array) -> Array:
        """A cap that binds in one period is taken in for all, which saves rounds."""
        series = self.program.rows.series
        siblings = np.isin(series, series[rows])
        siblings[self.rows[self.rows < len(series)]] = False
        return np.flatnonzero(siblings)

    def _add_rows(self, rows: Array) -> None:
        whole = self.matrix.a[rows]
        block = whole[:, self.columns]
        self.highs.addRows(
            len(rows), self.matrix.row_lower[rows], self.matrix.row_upper[rows], block.nnz,
            block.indptr.astype(np.int32), block.indices.astype(np.int32), block.data,
        )  # fmt: skip
        self.rows = np.concatenate([self.rows, rows])
        self._held = scipy.sparse.vstack([self._held, whole], format="csr")

    def _add_columns(self, columns: Array) -> None:
        block = self._held[:, columns].tocsc()
        self.highs.addCols(
            len(columns), self.program.matrix.cost[columns], self.lower[columns], self.upper[columns], block.nnz,
            block.indptr.astype(np.int32), block.indices.astype(np.int32), block.data,
        )  # fmt: skip
        self.position[columns] = len(self.columns) + np.arange(len(columns))
        self.columns = np.concatenate([self.columns, columns])
        if self.interior and columns.size:  # a round saved is worth more than a few rows
            added = np.zeros(len(self.position))
            added[columns] = 1.0
            unheld = np.setdiff1d(np.flatnonzero(self.program.matrix.a @ added > 0), self.rows)
            self._add_rows(unheld)
