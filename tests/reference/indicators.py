"""Solves a model with SCIP, whose indicator constraints take the conditional rows as they are."""

from math import inf

import pyscipopt

from tests.reference.linear import INTEGER, add_up

ROOM = 1e5
"""Far above any quantity that the tests' specs have a use for."""

_SETTINGS = {
    "numerics/feastol": 1e-8,
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,  # dual reductions are unsafe with unbounded indicators
    "misc/allowweakdualreds": False,
}


def by_indicators(model, seconds=1e9):
    """The least cost, "infeasible" or "unbounded". None if one of the solves takes more than these seconds.

    SCIP can call a model with indicators optimal when it is unbounded, so every quantity is kept within some room. The
    model is unbounded if it has a plan and, whatever the binaries cost, more room lowers the cost of the quantities.
    """
    cost = add_up(model.costs)
    endless = {variable: rate for variable, rate in cost.terms.items() if model.upper[variable] == inf}
    least = _least(model, cost.terms, ROOM, seconds)
    if not isinstance(least, float):
        return least
    if min(endless.values(), default=0) < 0:
        # Rounding makes no odds to a load without end.
        some, more = (_least(model, endless, room, seconds, whole_vehicles=False) for room in (ROOM, 4 * ROOM))
        if some is None or more is None:
            return None
        if more < some - 1:
            return "unbounded"
    return least + cost.constant


def _least(model, rates, room, seconds, whole_vehicles=True):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParams(_SETTINGS | {"limits/time": seconds})
    variables = [
        scip.addVar(
            vtype="C" if kind == INTEGER and not whole_vehicles else kind,
            ub=room if number in model.quantities else None if upper == inf else upper,
            obj=rates.get(number, 0.0),
        )
        for number, (kind, upper) in enumerate(zip(model.kinds, model.upper, strict=True))
    ]
    nothing = scip.addVar(ub=0)  # SCIP takes no row without a variable
    for least, terms, most, when in model.rows:
        total = pyscipopt.quicksum(each * variables[number] for number, each in terms) if terms else 1.0 * nothing
        if when is None:
            scip.addCons(pyscipopt.ExprCons(total, None if least == -inf else least, None if most == inf else most))
            continue
        for side, limit in ((total, most), (-total, -least)):
            if limit < inf:
                scip.addConsIndicator(side <= limit, variables[when[0]], activeone=bool(when[1]))
    scip.optimize()
    return (
        scip.getObjVal()
        if scip.getStatus() == "optimal"
        else "infeasible"
        if scip.getStatus() == "infeasible"
        else None
    )
