"""Puts the parts together for one model."""

import threading
from collections.abc import Callable
from functools import partial

from clsc_dsl.arrays import Array
from clsc_dsl.network.types import Horizon
from clsc_dsl.solve.decompose.board import Board
from clsc_dsl.solve.decompose.build.diving import Diver
from clsc_dsl.solve.decompose.build.planning import Planner
from clsc_dsl.solve.decompose.build.rounding import Rounder
from clsc_dsl.solve.decompose.build.scenarios import load_kernels
from clsc_dsl.solve.decompose.certify.known_plan import KnownPlan
from clsc_dsl.solve.decompose.improve import neighbourhoods
from clsc_dsl.solve.decompose.improve.moves import Mover
from clsc_dsl.solve.decompose.improve.redesigning import Redesigner
from clsc_dsl.solve.decompose.improve.refitting import Refitter
from clsc_dsl.solve.decompose.program import Program
from clsc_dsl.solve.decompose.prove.any_plan import AnyPlan
from clsc_dsl.solve.decompose.prove.climbing import Climber
from clsc_dsl.solve.decompose.prove.tree import Tree
from clsc_dsl.solve.decompose.prove.whole import Race
from clsc_dsl.solve.decompose.relax.counts import image_with_counts, with_counts
from clsc_dsl.solve.decompose.relax.ladder import Rung, ladder
from clsc_dsl.solve.decompose.relax.relaxation import Relaxation
from clsc_dsl.solve.decompose.schedule import Scheduler
from clsc_dsl.solve.decompose.whole_model import WholeModel
from clsc_dsl.solve.direct import solve_direct
from clsc_dsl.solve.search import Search
from clsc_dsl.solve.settings import Spread


def workers(
    search: Search,
    whole: Program,
    most: Callable[[], Array] | None,
    horizon: Horizon,
    threads: int,
    spread: Spread | None = None,
) -> list[Callable[[], None]]:
    """What to run side by side, one for each thread. `most` is for `WholeModel`, and `spread` for the scenarios."""
    if (whole.matrix.lower < 0).any():  # a variable of the user's own, which could make the cuts false
        return [partial(solve_direct, search)]
    lock, made = threading.Lock(), list[Scheduler]()

    def work() -> None:
        if lock.locked():  # there is nothing else to do yet
            load_kernels()
        with lock:
            search.check()
            if not made:
                search.stage = "relaxing the model"
                made.append(_scheduler(WholeModel.of(search, whole, most), horizon, threads, spread))
        made[0].work()

    return [work] * threads


def _scheduler(model: WholeModel, horizon: Horizon, threads: int, spread: Spread | None) -> Scheduler:
    search = model.search
    rungs = ladder(model.program, horizon, search.thresholds)

    def build(rung: Rung) -> Relaxation:
        p, image = rung.build(model.program, search.checks)
        known = KnownPlan(model, with_counts(p), image_with_counts(p, image))
        return Relaxation(known.program, search.check, thresholds=search.thresholds, known=known)

    board = Board(search, build(rungs[0]))
    if (best := model.best) is not None:
        board.weigh(best[model.program.design], None)
    tree = Tree(board)
    climber = Climber(board, tree, rungs, build)
    planner = Planner(board, model, spread, doubtful=climber.ready)
    timed = threads > 1
    parts = [
        planner,
        Rounder(board),
        tree,
        climber,
        Redesigner(board, repeatable=not timed),
        Mover(board),
        Diver(board),
        Refitter("replanning a region", planner, neighbourhoods.region, 3000),
        Refitter("reassigning customers", planner, neighbourhoods.assignments, 1500),
        Refitter("replanning between facilities", planner, neighbourhoods.inland, 1500),
        Refitter("replanning a product", planner, neighbourhoods.products, 1500),
        *([Race(planner, climber, timed)] if search.thresholds.whole_model else []),
        AnyPlan(search, lambda: not (board.level.leader or board.level.root is None or board.level.root.converged)),
    ]
    last_resort = partial(solve_direct, search) if search.thresholds.whole_model else lambda: None
    return Scheduler(search, parts, threads, last_resort)
