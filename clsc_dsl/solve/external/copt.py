"""COPT, through coptpy."""

import coptpy
from coptpy import COPT

from clsc_dsl.solve.external.attempt import Attempt

_NO_OPTIMUM = {COPT.INFEASIBLE: "infeasible", COPT.UNBOUNDED: "unbounded", COPT.INF_OR_UNB: "unbounded"}


def solve(attempt: Attempt) -> None:
    config = coptpy.EnvrConfig()
    config.set("nobanner", "1")
    env = coptpy.Envr(config)
    model = env.createModel()
    for name, value in {"Logging": 0, **attempt.options}.items():
        model.setParam(name, value)
    model.read(str(attempt.write()))
    columns = model.getVars().getAll()
    if start := attempt.start():
        model.setMipStart(columns, start)
        model.loadMipStart()

    class Follower(coptpy.CallbackBase):
        def callback(self) -> None:
            if self.where() == COPT.CBCONTEXT_INCUMBENT:
                attempt.found(self.getIncumbent(columns))
            attempt.proved(self.getInfo(COPT.CbInfo.BestBnd))

    follower = Follower()
    if attempt.has_integers:
        model.setCallback(follower, COPT.CBCONTEXT_INCUMBENT | COPT.CBCONTEXT_MIPNODE)
    attempt.stop = model.interrupt
    model.solve()
    attempt.stop = lambda: None
    attempt.finished = model.status == COPT.OPTIMAL
    attempt.no_optimum = _NO_OPTIMUM.get(model.status, "")
    if model.hasmipsol if attempt.has_integers else attempt.finished:
        attempt.found(model.getValues())
    if attempt.has_integers and not attempt.no_optimum:
        attempt.proved(model.bestbnd)
    elif attempt.finished:
        attempt.proved(model.objval)
