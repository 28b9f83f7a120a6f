"""The relaxations that the bound climbs through, from the coarsest to the one that keeps every period."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from clsc_dsl.model.algebra import Array
from clsc_dsl.network.types import Horizon
from clsc_dsl.solve.decompose.pooling import pool_lanes
from clsc_dsl.solve.decompose.program import Program, merge_periods
from clsc_dsl.solve.layout import NONE

POOL_FROM = 50_000
"""How many shipments to and from customers make it worth starting with pooled lanes."""


@dataclass(frozen=True)
class Rung:
    program: Program
    image: scipy.sparse.csr_array | None  # takes a solution of this program to one of the rung before
    is_pooled: bool = False
    has_seasons: bool = False
    is_finest: bool = False


def ladder(finest: Program, horizon: Horizon) -> Iterator[Rung]:
    """Each rung is built only when it is reached."""
    periods = max(family.network.horizon.length for family in finest.columns.families if family is not None)
    # `to_coarser` takes a solution of `finest` to one of the last rung given.
    steps, to_coarser = _groupings(horizon, periods, _macros_differ(finest, len(horizon.micro))), None
    for count, grouping in enumerate(steps):
        is_finest = count == len(steps) - 1
        program, merged = (
            (finest, np.arange(len(finest.matrix.cost))) if is_finest else merge_periods(finest, *grouping)
        )
        merging = scipy.sparse.csc_array((np.ones(len(merged)), merged, np.arange(len(merged) + 1)))
        if to_coarser is None and _pooling_pays(program):
            pooled, pooling = pool_lanes(program)
            yield Rung(pooled, None, is_pooled=True)
            to_coarser = pooling @ merging
            if not is_finest:  # with periods grouped so coarsely, pooling loses next to nothing
                continue
        member = np.zeros(len(program.matrix.cost), dtype=int)
        member[merged] = np.arange(len(merged))
        image = None if to_coarser is None else scipy.sparse.csr_array(to_coarser[:, member])
        yield Rung(program, image, has_seasons=count > 0, is_finest=is_finest)
        to_coarser = merging


def _groupings(horizon: Horizon, periods: int, macros_differ: bool) -> list[tuple[Array, Array]]:
    """Ever finer groups of periods, each with the groups of their macro periods. The last merges nothing.

    The last macro period stands apart, as its deliveries can escape their returns. Next, seasons are told apart.
    If macro periods differ, each stands apart from the start.
    """
    macro, micro = np.divmod(np.arange(periods), len(horizon.micro))
    last = macro if macros_differ else (macro >= len(horizon.macro) - 1) * (not horizon.cyclic)
    steps = [(last, last), (last * len(horizon.micro) + micro, last), (np.arange(periods), macro)]
    counts = [len(np.unique(group)) for group, _ in steps]
    return [steps[n] for n in range(3) if n == 2 or counts[n] < counts[n + 1]]


def _macros_differ(p: Program, micro: int) -> bool:
    """Whether sites open in stages, or costs drift. Merged macro periods would then all count as the cheapest."""
    tags = p.columns
    if (tags.period[p.design] != NONE).any():
        return True
    for kind in ("shipped", "bought", "runs"):
        timed = np.flatnonzero(tags.of_kind(kind))
        count = np.bincount(tags.period[timed] // micro)
        mean = np.bincount(tags.period[timed] // micro, np.abs(p.matrix.cost[timed]))[count > 0] / count[count > 0]
        if len(mean) > 2 and mean[:-1].max() > 1.05 * mean[:-1].min():
            return True
    return False


def _pooling_pays(p: Program) -> bool:
    """Where there are many lanes, with several columns each."""
    lanes = p.lane[p.lane != NONE]
    return len(lanes) > POOL_FROM and len(lanes) > 3 * len(np.unique(lanes))
