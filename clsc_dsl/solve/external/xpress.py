"""Xpress, through its Python package."""

import xpress
from xpress import SolStatus

from clsc_dsl.solve.external.attempt import Attempt

_EXACT = {"miprelcutoff": 0.0, "mipaddcutoff": 0.0}
"""By default Xpress drops every branch within 0.01% or 0.00001 of its plan, whatever the gap."""


def solve(attempt: Attempt) -> None:
    model = xpress.problem()
    model.setControl({"outputlog": 0, **_EXACT, **{name.lower(): value for name, value in attempt.options.items()}})
    model.readProb(str(attempt.write()))
    if start := attempt.start():
        model.addMipSol(start)

    def stop_if_over(problem: xpress.problem, _: None) -> None:
        if attempt.search.over:
            problem.interrupt(xpress.StopType.USER)

    model.addIntsolCallback(lambda problem, _: attempt.found(problem.getCallbackSolution()), None)
    model.addMiplogCallback(lambda problem, _: attempt.proved(problem.attributes.bestbound), None)
    model.addCheckTimeCallback(stop_if_over, None)
    model.optimize()
    status = model.attributes.solstatus
    attempt.finished = status == SolStatus.OPTIMAL
    attempt.no_optimum = {SolStatus.INFEASIBLE: "infeasible", SolStatus.UNBOUNDED: "unbounded"}.get(status, "")
    if status in (SolStatus.OPTIMAL, SolStatus.FEASIBLE):
        attempt.found(model.getSolution())
    if attempt.has_integers and not attempt.no_optimum:
        attempt.proved(model.attributes.bestbound)
    elif attempt.finished:
        attempt.proved(model.attributes.objval)
