"""Redesigns one echelon of the leader at a time: anneal its sketch, and weigh the outcome on the relaxation."""

import math
from dataclasses import dataclass

import numpy as np

from clsc_dsl.arrays import Array
from clsc_dsl.solve.decompose.board import Board, Candidate, Level
from clsc_dsl.solve.decompose.improve.annealing import anneal, starts_at_once
from clsc_dsl.solve.decompose.improve.careers import Rulebook
from clsc_dsl.solve.decompose.improve.sketch import Sketcher
from clsc_dsl.solve.decompose.parts import Part


@dataclass(frozen=True)
class Tuning:
    longest: float = 8.0  # an echelon's runs double in length, up to this many times its first
    heat: tuple[float, ...] = (0.01, 0.03, 0.06)  # at the start of runs in turn, as a share of an open site's cost
    noise: float = 0.01  # after a failure, each site's cost is shaken by this share, as the sketch may mislead
    spare: tuple[float, ...] = (0.0, 0.01, 0.0, 0.04, 0.0, 0.12)  # of capacity; each failure moves on to the next
    retreat: float = 4.0  # after a failure, this many times fewer sites may change
    compile_after: float = 4.0  # seconds of the tree's work; a shorter search should not wait for numba to compile it
    patience: int = 24  # failures in a row after which an echelon waits for a new leader


TUNING = Tuning()


@dataclass
class _Record:
    """Of the runs on one echelon."""

    runs: int = 0
    failures: int = 0
    in_a_row: int = 0  # failures
    radius: float = math.inf  # how many sites may change
    leader: Candidate | None = None  # after the last run


class Redesigner(Part):
    name, share = "redesigning an echelon", 0.25

    def __init__(self, board: Board, repeatable: bool = True) -> None:
        self.board, self._rng = board, np.random.default_rng(0)
        self._level: Level | None = None
        self._is_quick = starts_at_once() or repeatable
        self._records = [_Record() for _ in board.echelons]

    def _due(self) -> list[int]:
        leader = self.board.level.leader
        is_due = (record.in_a_row < TUNING.patience or record.leader is not leader for record in self._records)
        return [at for at, due in enumerate(is_due) if due and leader is not None]

    def ready(self) -> bool:
        is_worth_compiling = self.board.search.x is not None and self.board.work > TUNING.compile_after
        return bool(self._due()) and (self._is_quick or is_worth_compiling)

    def step(self) -> float:
        board, level, records, due = self.board, self.board.level, self._records, self._due()
        if (leader := level.leader) is None or not due:
            return 0.0
        if level is not self._level:
            self._level, self._rulebook = level, Rulebook(level.relaxation.program)
            self._sketchers: dict[int, Sketcher] = {}
        at = min(due, key=lambda at: (records[at].runs + records[at].in_a_row, -len(board.echelons[at].sites)))
        record, states, design = records[at], board.echelons[at].states, leader.design.copy()
        design[states] = self._propose(leader, at, record)
        won = board.weigh(design, leader.solution.start(), level)

        # A sketch is truest near the design that it was drawn from, so a bold failure is followed by a smaller step.
        changed = np.count_nonzero((design != leader.design)[states].any(axis=(1, 2)))
        smaller = max(changed / TUNING.retreat, 2) if changed > TUNING.retreat else math.inf
        record.radius = record.radius * TUNING.retreat if won else smaller
        record.runs, record.failures, record.leader = record.runs + 1, record.failures + (not won), level.leader
        record.in_a_row = 0 if won else record.in_a_row + 1
        return won

    def _propose(self, leader: Candidate, at: int, record: _Record) -> Array:
        """New entries for one echelon of the design."""
        echelon, x = self.board.echelons[at], leader.solution.x
        careers, sketch = self._rulebook.careers(echelon, x), None
        if np.isfinite(careers.cost).sum() > len(echelon.sites):
            if at not in self._sketchers:
                self._sketchers[at] = Sketcher(leader.relaxation.program, echelon)
            sketch = self._sketchers[at].of(leader.solution, TUNING.spare[record.failures % len(TUNING.spare)])
        if sketch is None:
            return leader.design[echelon.states]
        noise = self._rng.normal(1.0, TUNING.noise * min(record.in_a_row, 3), (len(echelon.sites), 1))
        careers = careers._replace(cost=careers.cost * noise).within(record.radius)
        length = min(2.0 ** min(record.runs, 30), TUNING.longest, record.radius)
        chosen = anneal(sketch, careers, TUNING.heat[record.runs % len(TUNING.heat)], length, self._rng)
        return careers.states(chosen, echelon.states.shape[1])
