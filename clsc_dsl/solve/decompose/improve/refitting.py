"""Fix and optimise: HiGHS solves one neighbourhood of the best plan again, with all the rest held as it is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clsc_dsl.arrays import Array
from clsc_dsl.solve.decompose import effort
from clsc_dsl.solve.decompose.build.drafting import Draft
from clsc_dsl.solve.decompose.build.filling import LONGEST_SEARCH, search_briefly
from clsc_dsl.solve.decompose.build.planning import Planner
from clsc_dsl.solve.decompose.parts import Part
from clsc_dsl.solve.decompose.program import Program

Neighbourhood = Callable[[Program, Array, float, np.random.Generator], Array]


@dataclass(frozen=True)
class Tuning:
    first_size: float = 1200.0  # columns in a neighbourhood; the size then follows what HiGHS can finish
    least_size: float = 300.0
    growth: float = 1.15
    shrinkage: float = 0.75
    seconds: float = 1.0  # of effort; a neighbourhood that takes longer is too large
    longest: float = 2.5  # seconds, after which HiGHS is stopped
    share: float = 0.15  # of the time, if the plan's cost above its design's estimate were all of the gap
    nodes: int = 30
    least_room: float = 0.2  # a plan is left alone while that is less than this share of the gap
    patience: int = 30  # failures in a row before a plan is left as it is
    useless: int = 6  # a neighbourhood without a binary counts as this many


TUNING = Tuning()


class Refitter(Part):
    plans = True

    def __init__(self, name: str, planner: Planner, neighbourhood: Neighbourhood, timed: bool) -> None:
        """Unless `timed`, HiGHS is stopped by its count of nodes, so that every run is the same."""
        self._seconds = TUNING.longest if timed else LONGEST_SEARCH
        self.name, self.planner, self.neighbourhood = name, planner, neighbourhood
        self._rng, self._size = np.random.default_rng(0), TUNING.first_size
        self._draft: Draft | None = None
        self._failures = 0.0

    def ready(self) -> bool:
        draft = self.planner.draft
        if draft is None or not draft.program.matrix.integer.any():
            return False
        board = self.planner.board
        room = min(max(draft.cost - board.level.to_beat, 0.0) / max(board.gap, 1e-9), 1.0)
        self.share = TUNING.share * max(room, TUNING.least_room) ** 2
        return room > TUNING.least_room and (draft is not self._draft or self._failures < TUNING.patience)

    def step(self) -> float:
        draft = self.planner.draft
        assert draft is not None
        if draft is not self._draft:
            self._draft, self._failures = draft, 0
        p, x = draft.program, draft.x
        scenario = p.columns.scenario
        mine = scenario == self._rng.choice(scenario)
        if not mine.all() and (left := p.restricted(mine, x)) is not None:
            free = np.zeros(len(x), dtype=bool)
            free[mine] = self.neighbourhood(left[0], x[mine], self._size, self._rng)
        else:
            free = self.neighbourhood(p, x, self._size, self._rng)
        if not p.matrix.integer[free].any() or (left := p.restricted(free, x)) is None:
            self._failures += TUNING.useless
            return 0.0
        part, columns = left
        began = effort.spent()
        solved = search_briefly(part, self.planner.search, x[columns], TUNING.nodes, self._seconds)
        finished = solved is not None and solved[1] and effort.spent() - began < TUNING.seconds
        self._size = np.clip(self._size * (TUNING.growth if finished else TUNING.shrinkage), TUNING.least_size, len(x))
        saving = 0.0 if solved is None else draft.change(columns, solved[0])
        self._failures = 0 if saving else self._failures + (TUNING.patience if finished and free.all() else 1)
        return saving
