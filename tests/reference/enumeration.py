"""Solves a model by trying every setting of its binaries, each as a linear program.

No quantity has a bound but those that the spec states: with the binaries known, a conditional row is there or is not.
No setting is passed over for its cost. Only whole vehicles cannot be listed, and make each program a small MIP.
"""

import time
from collections import defaultdict
from math import inf

import highspy
import numpy as np

from tests.reference.linear import BINARY, INTEGER, add_up

MOST_LPS, MOST_MIPS = 4096, 128
"""A model with more settings than this is left to another method."""

_MOST_STEPS = 200_000
"""In listing the settings. It ends a search that meets dead end after dead end."""

_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-7, "mip_feasibility_tolerance": 1e-9}
_VERDICTS = {"kInfeasible": inf, "kUnbounded": -inf}


def by_enumeration(model, seconds=inf):
    """The least cost, "infeasible" or "unbounded". None if there are too many settings, or they take too long."""
    deadline, cost = time.monotonic() + seconds, add_up(model.costs)
    binaries = [number for number, kind in enumerate(model.kinds) if kind == BINARY]
    settings = _settings(model, binaries, MOST_MIPS if INTEGER in model.kinds else MOST_LPS)
    if settings is None:
        return None
    highs, least = _highs(model, cost), inf
    conditional = [(number, row) for number, row in enumerate(model.rows) if row.when]
    rows, columns = np.array([number for number, _ in conditional], np.int32), np.array(binaries, np.int32)
    position = np.searchsorted(columns, [row.when[0] for _, row in conditional])
    value, lower, upper = np.array([(row.when[1], row.least, row.most) for _, row in conditional]).reshape(-1, 3).T
    for setting in settings:
        holds = setting[position] == value
        highs.changeColsBounds(len(columns), columns, setting, setting)
        highs.changeRowsBounds(len(rows), rows, np.where(holds, lower, -inf), np.where(holds, upper, inf))
        if (found := _solved(highs, deadline)) is None:
            return None
        if (least := min(least, found)) == -inf:
            return "unbounded"
    return "infeasible" if least == inf else least + cost.constant


def _settings(model, binaries, most):
    """Every setting that keeps the rows which have only binaries in them. None if there are more than `most`."""
    ending_at = defaultdict(list)
    for row in model.rows:
        if row.terms and not row.when and all(model.kinds[number] == BINARY for number, _ in row.terms):
            ending_at[row.terms[-1][0]].append(row)
    found, waiting = [], [{}]
    for _ in range(_MOST_STEPS):
        if not waiting or len(found) > most:
            break
        if len(begun := waiting.pop()) == len(binaries):
            found.append(np.array(list(begun.values()), float))
            continue
        binary = binaries[len(begun)]
        for longer in (begun | {binary: 0}, begun | {binary: 1}):
            if all(row.admits(sum(each * longer[number] for number, each in row.terms)) for row in ending_at[binary]):
                waiting.append(longer)
    return None if waiting or len(found) > most else found


def _highs(model, cost):
    highs = highspy.Highs()
    highs.silent()
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    for number, (kind, upper) in enumerate(zip(model.kinds, model.upper, strict=True)):
        highs.addCol(cost.terms.get(number, 0.0), 0, upper, 0, [], [])
        if kind == INTEGER:
            highs.changeColIntegrality(number, highspy.HighsVarType.kInteger)
    for least, terms, most, _ in model.rows:
        highs.addRow(least, most, len(terms), [number for number, _ in terms], [each for _, each in terms])
    return highs


def _solved(highs, deadline):
    """The least cost, which may be infinite either way. A warm start that ends in doubt is followed by a cold one."""
    for _ in range(2):
        if (left := deadline - time.monotonic()) <= 0:
            break
        highs.setOptionValue("time_limit", highs.getRunTime() + left)
        highs.run()
        if (status := highs.getModelStatus().name) == "kOptimal":
            return highs.getObjectiveValue()
        if status in _VERDICTS:
            return _VERDICTS[status]
        highs.clearSolver()
    return None
