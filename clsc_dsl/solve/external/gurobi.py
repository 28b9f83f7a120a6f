"""Gurobi, through gurobipy."""

import contextlib

import gurobipy
from gurobipy import GRB

from clsc_dsl.errors import ClscError
from clsc_dsl.solve.external.attempt import Attempt

_NO_OPTIMUM = {GRB.INFEASIBLE: "infeasible", GRB.UNBOUNDED: "unbounded", GRB.INF_OR_UNBD: "unbounded"}


def solve(attempt: Attempt) -> None:
    known = {name.lower() for name in dir(GRB.Param)}
    if unknown := [name for name in attempt.options if name.replace("_", "").lower() not in known]:
        raise ClscError(f"gurobi has no option {', '.join(unknown)}. Check the spelling.")
    with (
        gurobipy.Env(params={"LogToConsole": 0, **attempt.options}) as env,
        gurobipy.read(str(attempt.write()), env) as model,
    ):
        columns = model.getVars()
        if start := attempt.start():
            model.setAttr("Start", columns, start)

        def follow(_: object, where: int) -> None:
            if where == GRB.Callback.MIPSOL:
                attempt.found(model.cbGetSolution(columns))
            elif where == GRB.Callback.MIP:
                attempt.proved(model.cbGet(GRB.Callback.MIP_OBJBND))
            if attempt.search.over:
                model.terminate()

        model.optimize(follow)
        attempt.finished = model.Status == GRB.OPTIMAL
        attempt.no_optimum = _NO_OPTIMUM.get(model.Status, "")
        if model.SolCount:
            attempt.found(model.getAttr("X", columns))
        if attempt.has_integers and not attempt.no_optimum:
            with contextlib.suppress(AttributeError, gurobipy.GurobiError):  # it stopped before it had one
                attempt.proved(model.ObjBound)
        elif attempt.finished:
            attempt.proved(model.ObjVal)
