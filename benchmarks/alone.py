"""Solves a model file on HiGHS or SCIP alone, with their default settings but for the limit and the gap.

    python benchmarks/alone.py highs|scip model.mps SECONDS GAP

Each new plan or bound is a line on standard error. The limit includes reading the file.
"""

import math
import sys
import time

_NO_FIGURE = 1e19  # solvers give 1e20 or more for "none yet"


class Log:
    def __init__(self) -> None:
        self.last = (math.inf, -math.inf)

    def __call__(self, plan: float, bound: float) -> None:
        if (plan, bound) != self.last:
            self.last = plan, bound
            plan_text, bound_text = (repr(float(x)) if abs(x) < _NO_FIGURE else "-" for x in self.last)
            print(f"best plan {plan_text}  bound {bound_text}", file=sys.stderr, flush=True)


def highs(file: str, deadline: float, gap: float, log: Log) -> str:
    import highspy

    solver = highspy.Highs()
    solver.silent()
    if solver.readModel(file) == highspy.HighsStatus.kError:
        sys.exit(f"HiGHS cannot read {file}.")
    solver.setOptionValue("time_limit", max(0.0, deadline - time.monotonic()))
    solver.setOptionValue("mip_rel_gap", gap)
    for callback in (solver.cbMipImprovingSolution, solver.cbMipInterrupt):
        callback.subscribe(lambda event: log(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound))
    solver.run()
    info = solver.getInfo()
    plan = info.objective_function_value if info.primal_solution_status == highspy.kSolutionStatusFeasible else math.inf
    if info.mip_node_count >= 0:
        log(plan, info.mip_dual_bound)
    elif solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:  # a linear program
        log(plan, plan)
    return solver.version()


def scip(file: str, deadline: float, gap: float, log: Log) -> str:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(file)
    solver.setParams({"limits/time": max(0.0, deadline - time.monotonic()), "limits/gap": gap})

    def report() -> None:
        log(solver.getSolObjVal(solver.getBestSol()) if solver.getNSols() else math.inf, solver.getDualbound())

    def on_event(*_: object) -> None:
        if solving:  # when SCIP is freed, it drops its open nodes, and its "bound" rises to the plan
            report()

    events = pyscipopt.SCIP_EVENTTYPE
    solver.attachEventHandlerCallback(on_event, [events.BESTSOLFOUND, events.DUALBOUNDIMPROVED])
    solving = True
    solver.optimize()
    solving = False
    report()
    return f"{solver.getMajorVersion()}.{solver.getMinorVersion()}.{solver.getTechVersion()}"


if __name__ == "__main__":
    name, file, seconds, gap = sys.argv[1:]
    print({"highs": highs, "scip": scip}[name](file, time.monotonic() + float(seconds), float(gap), Log()))
