"""Confirms that a spec has no plan, on the full model and with no derived bound.

HiGHS looks for any solution of the model without the ties that lack a stated limit. If it has none, neither has the
spec. If its solution lets goods through a binary that is 0, the search branches on that binary. On a large model,
the linear relaxation is tested first.
"""

from dataclasses import dataclass, replace

import numpy as np

from clsc_dsl.arrays import Array
from clsc_dsl.errors import ClscError
from clsc_dsl.solve.certify.without_bounds import WithoutBounds
from clsc_dsl.solve.decompose.program import Program
from clsc_dsl.solve.layout import Sites, Tags, tag
from clsc_dsl.solve.problem import Problem
from clsc_dsl.solve.search import Search
from clsc_dsl.solve.sifting import Unsolved


@dataclass
class InfeasibilityCheck:
    """`run` may be left behind by its clock, so it records what it finds as it goes."""

    problem: Problem
    confirmed: bool = False
    undecided: bool = False  # whether it ended in time, but with a solution that is neither a plan nor ruled out
    refuted_by: Array | None = None  # a verified plan, in the spec's units

    def run(self, clock: Search) -> None:
        try:
            model = WithoutBounds(self.problem.compiled)
            is_large = len(model.matrix.cost) > clock.thresholds.checked_whole
            if not (is_large and self._has_no_linear_solution(model, clock)):
                self.refuted_by = model.search(clock, lambda plan: self.problem.verified_cost(plan) < np.inf)
            self.confirmed = self.refuted_by is None
        except (ClscError, Unsolved):  # the spec's own numbers can be too much for HiGHS
            self.undecided = True

    def _has_no_linear_solution(self, model: WithoutBounds, clock: Search) -> bool:
        """The first-order method is by far the quickest to prove it, but may end undecided."""
        from clsc_dsl.solve.decompose.relax.relaxation import Accuracy, Relaxation  # it imports numba

        m, problem = model.within(model.matrix.lower, model.matrix.upper), self.problem
        if (m.lower >= 0).all():
            rows = tag(model.compiled.rows, model.relaxed.row_labels, Sites())
            rows = Tags.joined([rows, rows.blank(len(m.row_upper) - len(rows.family))])
            relaxation = Relaxation(Program(m, problem.columns, rows, problem.sites.is_customer), clock.check)
            if (solution := relaxation.solve(relaxation.box, Accuracy(share=1e-4))).converged:
                return solution.bound == np.inf
        linear = replace(m, integer=np.zeros_like(m.integer))
        return model.solve(linear, clock, solver="ipx", run_crossover="off") is None
