"""Redesigns one echelon of the leader at a time: anneal its sketch, and weigh the outcome on the relaxation."""

from dataclasses import dataclass

import numpy as np

from clsc_dsl.solve.decompose import effort
from clsc_dsl.solve.decompose.board import Board, Level
from clsc_dsl.solve.decompose.improve.annealing import anneal
from clsc_dsl.solve.decompose.improve.careers import Rulebook
from clsc_dsl.solve.decompose.improve.sketch import Sketcher
from clsc_dsl.solve.decompose.parts import Part


@dataclass(frozen=True)
class Tuning:
    longest: float = 8.0  # an echelon's runs double in length, up to this many times its first
    heat: tuple[float, ...] = (0.01, 0.03, 0.06)  # at the start of runs in turn, as a share of an open site's cost
    noise: float = 0.01  # after a failure, each site's cost is shaken by this share, as the sketch may mislead
    spare: tuple[float, ...] = (0.0, 0.01, 0.0, 0.04, 0.0, 0.12)  # of capacity; each failure moves on to the next
    patience: int = 8  # failures in a row after which an echelon waits for a new leader


TUNING = Tuning()


class Redesigner(Part):
    name, share = "redesigning an echelon", 0.12

    def __init__(self, board: Board) -> None:
        self.board, self._rng = board, np.random.default_rng(0)
        self._level: Level | None = None
        self._failures, self._runs, self._spare = np.zeros((3, len(board.echelons)), dtype=int)
        self._leaders: list[object] = [None] * len(board.echelons)  # that each echelon last started from

    def _due(self) -> list[int]:
        leader = self.board.level.leader
        fresh = (self._failures[at] < TUNING.patience or seen is not leader for at, seen in enumerate(self._leaders))
        return [at for at, is_fresh in enumerate(fresh) if is_fresh and leader is not None]

    def ready(self) -> bool:
        return bool(self._due())

    def step(self) -> float:
        board, level, due = self.board, self.board.level, self._due()
        if (leader := level.leader) is None or not due:
            return 0.0
        if level is not self._level:
            p = level.relaxation.program
            self._level, self._rulebook, self._sketchers = level, Rulebook(p), dict[int, Sketcher]()
        at = min(due, key=lambda at: (self._runs[at] + self._failures[at], -len(board.echelons[at].sites)))
        echelon, failures, won = board.echelons[at], self._failures[at], 0.0
        spare = TUNING.spare[self._spare[at] % len(TUNING.spare)]
        careers = self._rulebook.careers(echelon, leader.solution.x)
        has_choice = np.isfinite(careers.cost).sum() > len(echelon.sites)
        if has_choice and at not in self._sketchers:
            self._sketchers[at] = Sketcher(level.relaxation.program, echelon)
        if has_choice and (sketch := self._sketchers[at].of(leader.solution, spare)) is not None:
            effort.spend(0.01 + 30 * effort.PER_NONZERO * len(self._sketchers[at].columns))
            length = min(2.0 ** min(self._runs[at], 30), TUNING.longest)
            noise = self._rng.normal(1.0, TUNING.noise * min(failures, 3), (len(echelon.sites), 1))
            heat = TUNING.heat[self._runs[at] % len(TUNING.heat)]
            design = leader.design.copy()
            chosen = anneal(sketch, careers._replace(cost=careers.cost * noise), heat, length, self._rng)
            design[echelon.states] = careers.states(chosen, echelon.states.shape[1])
            won = board.weigh(design, leader.solution.start(), level)
        self._runs[at], self._spare[at] = self._runs[at] + 1, self._spare[at] + (not won)
        self._failures[at], self._leaders[at] = 0 if won else failures + 1, level.leader
        return won
