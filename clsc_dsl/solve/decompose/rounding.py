"""Rounds a relaxation's fractionally open sites to a design."""

import math
from dataclasses import dataclass, replace

import numpy as np

from clsc_dsl.model.algebra import Array
from clsc_dsl.solve.decompose.program import best_of_each, restrict
from clsc_dsl.solve.decompose.sifting import SiftedLP
from clsc_dsl.solve.layout import NONE

WHOLE = 1e-4


@dataclass(frozen=True)
class Proposal:
    """A design, with what its relaxation suggests about the rest."""

    estimate: float
    choices: Array  # the values of the `open`, `sized` and `served` columns, in the model's order
    regret: Array  # by `Program.lane`
    every_period: bool  # whether the relaxation merged nothing


def round_pooled(lp: SiftedLP) -> Proposal | None:
    """Round with each customer's totals held as they are. That leaves a small problem of location alone."""
    p = lp.with_cuts()
    free = (p.columns.site == NONE) | (p.columns.site != p.columns.other) | ~p.is_customer[p.columns.site]
    part, columns = restrict(p, free, lp.x)
    held = lp.position[columns] != NONE
    small = SiftedLP(part, lp.search, held, part.matrix.a @ (held & (part.lane != NONE)) > 0, lp.interior)
    if small.solve(0.01, vertex=False) == math.inf or (proposal := round_design(small, False)) is None:
        return round_design(lp, False)
    x = lp.x.copy()
    x[columns] = small.x
    return replace(proposal, estimate=lp.value, choices=x[p.choices])


def round_design(lp: SiftedLP, every_period: bool) -> Proposal | None:
    """Open the sites that `lp` nearly opens, shut those it hardly does and solve again, until the design is whole.

    Where solving is cheap, one site is settled at a time. A step that costs too much gives way to a smaller one.
    The bounds that this sets stay in `lp`.
    """
    design = lp.program.design
    while (fractional := _fractional(lp)).size:
        y, before, free = lp.x, lp.value, design[lp.lower[design] < lp.upper[design]]
        top = fractional[[np.argmax(y[fractional])]]
        attempts = [(top, y[top] >= 0.35, before + 0.01 * abs(before))]
        attempts += [(top, np.array([value]), math.inf) for value in (True, False)]
        if lp.interior:
            tops = best_of_each(fractional, -y[fractional], lp.program.columns.family[fractional], 1)
            opened = np.union1d(tops[y[tops] >= 0.35], np.union1d(top, free[y[free] >= 0.6]))
            batch = np.union1d(opened, free[y[free] <= 0.05])
            attempts[0] = (batch, np.isin(batch, opened), before + 0.02 * abs(before))
        for columns, values, ceiling in attempts:
            lp.fix(columns, values)
            if lp.solve(0.01, vertex=False) < math.inf and lp.value <= ceiling:
                break
            lp.release(columns)
        else:
            return None
    if not lp.interior:  # with the design fixed, closed sites no longer blur the prices of lanes
        lp.fix(design, np.round(lp.x[design]))
        if lp.solve() == math.inf:
            return None
    return Proposal(lp.value, lp.x[lp.program.choices], regret_of(lp), every_period)


def has_whole_design(lp: SiftedLP) -> bool:
    return not _fractional(lp).size


def regret_of(lp: SiftedLP) -> Array:
    """For each lane, its least reduced cost as a share of what a typical customer's lane costs."""
    p = lp.program
    volume = np.where(p.lane != NONE, np.maximum(lp.x, 0.0), 0.0)
    cost = np.where(p.lane != NONE, np.abs(p.matrix.cost), 0.0)
    typical = float(volume @ cost) / max(volume.sum(), 1e-9) or float(cost.max(initial=0.0)) or 1.0
    regret = np.full(p.lane.max() + 2, np.inf)  # the last entry takes the columns that are on no such lane
    np.minimum.at(regret, p.lane, np.where(lp.x > 1e-6, 0.0, np.maximum(lp.reduced, 0.0) / typical))
    return regret


def _fractional(lp: SiftedLP) -> Array:
    design = lp.program.design
    return design[np.abs(lp.x[design] - np.round(lp.x[design])) > WHOLE]
