"""The order of work: ever finer relaxations for the bound on one thread, and plans on the other."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import scipy.sparse

from clsc_dsl.model.algebra import Array
from clsc_dsl.network.types import Horizon
from clsc_dsl.solve.decompose.ladder import ladder
from clsc_dsl.solve.decompose.level import Level
from clsc_dsl.solve.decompose.planner import Planner
from clsc_dsl.solve.decompose.program import Program, without_lane_binaries
from clsc_dsl.solve.decompose.sifting import Unsolved
from clsc_dsl.solve.direct import solve_direct
from clsc_dsl.solve.layout import QUANTITIES
from clsc_dsl.solve.scaling import scale_quantities
from clsc_dsl.solve.search import Search

_SECONDS_PER_COLUMN = 2e-3
"""With less time than this left, HiGHS would not get through the root of the whole model."""


def workers(search: Search, whole: Program, horizon: Horizon, threads: int) -> list[Callable[[], None]]:
    """What to run side by side. With one thread the two jobs take turns, in an order that does not depend on time."""
    # The interior-point method stalls unless quantities are of the same size as binaries.
    scaled = scale_quantities(whole.matrix, whole.columns.of_kind(*QUANTITIES), 0.5, 2.0)
    p = replace(whole, matrix=scaled.matrix)
    planner = Planner(p, scaled.unit, search)
    prover = _Prover(p, scaled.unit, horizon, search, planner)

    def prove() -> None:
        for _ in prover.steps():
            search.check()
        prover.finish()

    def plan() -> None:
        for busy in planner.steps():
            search.check()
            time.sleep(0.0 if busy else 0.02)

    def take_turns() -> None:
        planning = planner.steps()
        for _ in prover.steps():
            search.check()
            next(planning)
        while next(planning):
            search.check()
        prover.finish()

    return [prove, plan] if threads > 1 else [take_turns]


class _Prover:
    def __init__(self, p: Program, unit: Array, horizon: Horizon, search: Search, planner: Planner) -> None:
        self.p, self.unit, self.horizon, self.search, self.planner = p, unit, horizon, search, planner
        self._cuts: scipy.sparse.csr_array | None = None  # on the columns of the whole model

    def steps(self) -> Iterator[None]:
        search = self.search
        relaxed, kept = without_lane_binaries(self.p)
        level = None
        try:
            for rung in ladder(relaxed, self.horizon):
                search.check()
                search.stage = "bound from every period" if rung.is_finest else "bound from grouped periods"
                level = Level(rung, search, self.planner, level)
                yield from level.explore(200 if rung.is_finest else 20, patient=rung.is_finest or rung.has_seasons)
        except Unsolved:
            return
        if level is not None:
            cuts = level.root_cuts
            shape = (cuts.shape[0], len(self.unit))
            self._cuts = scipy.sparse.csr_array(
                (cuts.data / self.unit[kept][cuts.indices], kept[cuts.indices], cuts.indptr), shape
            )

    def finish(self) -> None:
        """Only the whole model can close what is left of the gap. It starts from the best plan, with the cuts."""
        search, m = self.search, self.search.matrix
        search.stage = "improving the plan"
        hopeless = len(m.cost) > 100_000 and search.left < _SECONDS_PER_COLUMN * len(m.cost)
        while self.planner.has_proposals or (hopeless and search.x is not None and self.planner.can_improve):
            search.check()
            time.sleep(0.02)
        search.check()
        solve_direct(search, m if self._cuts is None else m.with_cuts(self._cuts))
        search.abandoned = True
