"""Chooses a method, runs it against the clock, and turns its result into verified plans."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from clsc_dsl.errors import ClscError, VerificationError
from clsc_dsl.model import Compiled
from clsc_dsl.model.builder import Builder
from clsc_dsl.plan import Plan, make_plan, verify
from clsc_dsl.plan.decisions import Outcome
from clsc_dsl.solve.decompose import Program, workers
from clsc_dsl.solve.diagnosis import diagnose, explain_nobody_served, structural_faults
from clsc_dsl.solve.direct import solve_direct
from clsc_dsl.solve.external import check_solver, solve_external, version_of
from clsc_dsl.solve.layout import QUANTITIES, Sites, tag
from clsc_dsl.solve.readout import read_decisions
from clsc_dsl.solve.scaling import scale
from clsc_dsl.solve.search import Search
from clsc_dsl.solve.settings import Progress, Settings

Listener = Callable[[Progress], None]

SMALL, SMALL_IN_ONE_PERIOD = 5000, 20_000
"""Up to this many variables, HiGHS alone is as quick as the decomposition, which gains most by merging periods."""


def solve_model(
    compiled: Compiled, settings: Settings, *, started: float | None = None, progress: Listener | None = None
) -> Plan:
    """The best plan found, verified. `started` is the `time.monotonic()` at which the time limit began."""
    run = _Run(compiled, settings, started, progress)
    (builder,) = compiled._builders
    plan = run.plan(builder, run.outcome())
    if plan.objective is not None:
        with run.search.catching_ctrl_c():
            plan.summary["diagnosis"] = explain_nobody_served(compiled, plan, run.search)
    return plan


def solve_scenarios(
    compiled: Compiled, settings: Settings, *, started: float | None = None, progress: Listener | None = None
) -> tuple[Outcome, dict[str, Plan]]:
    """The outcome for the expected cost, and a plan for each scenario. No bound is proven for a single one."""
    run = _Run(compiled, settings, started, progress)
    outcome = run.outcome()
    each = replace(outcome, bound=None, status="feasible" if outcome.status == "optimal" else outcome.status)
    return outcome, {builder.scenario: run.plan(builder, each) for builder in compiled._builders}


class _Run:
    def __init__(
        self, compiled: Compiled, settings: Settings, started: float | None, progress: Listener | None
    ) -> None:
        check_solver(settings.solver)
        if compiled.model.objective.expression is not compiled._objective:
            raise ClscError(
                "The model's objective was changed, so its costs are no longer the spec's. Use `.model.solve`."
            )
        self.compiled, self.settings, self.progress = compiled, settings, progress
        self.started = time.monotonic() if started is None else started
        self.size = compiled.size
        self.method = self._method()
        self.extracted, self.sites = compiled._extract(), Sites()
        self.columns = tag(compiled._assembly.columns, self.extracted.column_labels, self.sites)
        self.scaled = scale(self.extracted.matrix, self.columns.of_kind(*QUANTITIES))

        limit = math.inf if settings.time_limit is None else settings.time_limit
        per_variable = 1.2e-5 if settings.workbook else 3e-6
        afterwards = min(1.0 + self.size["variables"] * per_variable, limit / 4)  # to verify, save and report
        options = dict(settings.solver_options) if settings.solver == "highs" else {}
        options = {key: str(value).lower() if isinstance(value, bool) else str(value) for key, value in options.items()}
        self.search = Search(self.scaled.matrix, settings.gap, self.started + limit - afterwards, options)
        self._told = (-math.inf, math.inf)

    def outcome(self) -> Outcome:
        search, settings = self.search, self.settings
        diagnosis: list[dict[str, Any]] = []
        with search.catching_ctrl_c():
            self._solve()
            if search.verdict:
                search.stage = f"{search.verdict}: looking for the cause"
                diagnosis = diagnose(self.compiled, search, self._tell)
        self._tell(force=True)
        status = search.verdict or ("no_solution" if search.x is None else "optimal" if search.proven else "feasible")
        solver = {
            "name": settings.solver,
            "version": version_of(settings.solver),
            "method": self.method,
            "formulation": self.compiled.formulation,
            "gap": settings.gap,
            "time_limit": settings.time_limit if settings.time_limit != math.inf else None,
            "options": dict(settings.solver_options),
            "interrupted": search.interrupted,
            "first_plan_seconds": search.first_plan_at - self.started if search.x is not None else None,
        }
        search.abandoned = True
        self.x = None if search.verdict else search.x
        bound = None if search.verdict else self._money(min(search.bound, search.objective))
        return Outcome(status, bound, self.size, solver, time.monotonic() - self.started, diagnosis)

    def plan(self, builder: Builder, outcome: Outcome) -> Plan:
        network = builder.network
        if self.x is None:
            return make_plan(network, None, outcome)
        decisions = read_decisions(builder, self.extracted.column_labels, self.x * self.scaled.unit)
        plan = make_plan(network, decisions, outcome)
        faults = [str(violation) for violation in verify(network, plan)]
        if not builder.scenario and plan.objective is not None:
            # The tables may cost less than the model, which can pay for a setup or an opening that it does not use.
            modelled = float(self.search.matrix.cost @ self.x) * self.scaled.money
            slack = 1e-6 * sum(abs(amount) for amount in plan.costs.values()) + 1e-5 * self.scaled.money
            if (
                not (-math.inf if outcome.bound is None else outcome.bound) - slack
                <= plan.objective
                <= modelled + slack
            ):
                faults.append(
                    f"the plan costs {plan.objective}, the model says {modelled}, the bound is {outcome.bound}"
                )
        if faults:
            raise VerificationError(
                "The solver's plan failed verification, so it is not reported:\n  " + "\n  ".join(faults[:10])
                + "\nNumbers of very different sizes can cause this: try other units, or another solver."
            )  # fmt: skip
        return plan

    def _method(self) -> str:
        settings = self.settings
        can_decompose = settings.solver == "highs" and self.compiled.formulation == "tight"
        if settings.method == "decompose" and not can_decompose:
            raise ClscError("The method decompose needs the solver highs and the formulation tight. Use direct.")
        if settings.method != "auto":
            return settings.method
        small = SMALL if self.compiled.network.horizon.length > 1 else SMALL_IN_ONE_PERIOD
        large = self.size["variables"] > small and self.size["binaries"] > 0
        return "decompose" if can_decompose and large else "direct"

    def _solve(self) -> None:
        search, compiled, settings = self.search, self.compiled, self.settings
        if compiled._ray is not None:
            search.verdict = "unbounded"
            return
        if any(fault["proves_infeasible"] for b in compiled._builders for fault in structural_faults(b.network)):
            search.verdict = "infeasible"
            return
        threads = settings.threads or len(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else "12")
        if settings.solver != "highs":
            solve_external(search, compiled.model, self.extracted.column_labels, self.scaled, settings)
        elif self.method == "direct":
            search.run([partial(solve_direct, search)], self._tell, int(search.options.get("threads", threads)))
        else:
            rows = tag(compiled._assembly.rows, self.extracted.row_labels, self.sites)
            whole = Program(search.matrix, self.columns, rows, self.sites.is_customer)
            search.run(workers(search, whole, compiled.network.horizon, threads), self._tell)

    def _money(self, amount: float) -> float | None:
        return amount * self.scaled.money if math.isfinite(amount) else None

    def _tell(self, force: bool = False) -> None:
        """Report each better plan, and otherwise once a second."""
        search, seconds = self.search, time.monotonic() - self.started
        if self.progress and (force or seconds >= self._told[0] + 1 or search.objective < self._told[1]):
            self._told = (seconds, search.objective)
            objective, bound = self._money(search.objective), self._money(min(search.bound, search.objective))
            gap = (objective - bound) / abs(objective) if objective and bound is not None else None
            self.progress(Progress(seconds, objective, bound, gap, search.stage))
