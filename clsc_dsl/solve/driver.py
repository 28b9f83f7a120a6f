"""Chooses a method, runs it against the clock, and turns its result into verified plans."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from clsc_dsl.errors import ClscError, VerificationError
from clsc_dsl.model import Compiled
from clsc_dsl.model.builder import Builder
from clsc_dsl.model.matrix import Matrix
from clsc_dsl.plan import Plan, make_plan, verify
from clsc_dsl.plan.decisions import Outcome
from clsc_dsl.plan.summary import gaps
from clsc_dsl.solve.decompose import Program, workers
from clsc_dsl.solve.diagnosis import diagnose, explain_nobody_served, structural_faults
from clsc_dsl.solve.direct import solve_direct
from clsc_dsl.solve.external import check_options, check_solver, solve_external, version_of
from clsc_dsl.solve.layout import QUANTITIES, Sites, Tags, tag
from clsc_dsl.solve.readout import read_decisions, revenue_per_unit
from clsc_dsl.solve.scaling import scale
from clsc_dsl.solve.search import Search
from clsc_dsl.solve.settings import Progress, Settings, Start
from clsc_dsl.solve.stall import Stall
from clsc_dsl.solve.start import DESIGN, bound_key, completed, saved_columns, with_design

Listener = Callable[[Progress], None]

SMALL, SMALL_IN_ONE_PERIOD = 5000, 20_000
"""Up to this many variables, HiGHS alone is as quick as the decomposition, which gains most by merging periods."""

SHORT_SHARE, SHORT_SECONDS, SHORT_STALL = 0.25, 120.0, 5.0
"""A run that only prepares the search takes at most this share of the time left and this many seconds, and ends
sooner if it stalls for the last."""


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


def _threads(option: str | None, settings: Settings) -> int:
    """HiGHS's option `threads` stands for `--threads`, as the many HiGHS of one solve cannot each be given it."""
    if option is not None and not option.isdecimal():
        raise ClscError(f"HiGHS refuses the option threads={option}. Give a whole number.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(option or 0) or settings.threads or cores or 1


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
        self.threads = _threads(options.pop("threads", None), settings)
        self.search = Search(self.scaled.matrix, settings.gap, self.started + limit - afterwards, options)
        self.stall = Stall(settings.stall) if settings.stall is not None or settings.attended else None
        self.warnings: list[str] = []
        self.start_used: dict[str, Any] | None = None
        self._earns = revenue_per_unit(compiled._builders, self.extracted.column_labels)
        if self._earns is not None:
            self._earns *= self.scaled.unit
        self._revenue = (math.inf, 0.0)  # the objective of the last plan that was looked at, and its revenue
        self._told = (-math.inf, math.inf)

    @cached_property
    def rows(self) -> Tags:
        return tag(self.compiled._assembly.rows, self.extracted.row_labels, self.sites)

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
        bound = None if search.verdict else self._money(min(search.bound, search.objective))
        solver = {
            "name": settings.solver,
            "version": version_of(settings.solver),
            "method": self.method,
            "formulation": self.compiled.formulation,
            "gap": settings.gap,
            "time_limit": settings.time_limit if settings.time_limit != math.inf else None,
            "stall": settings.stall if settings.stall != math.inf else None,
            "options": dict(settings.solver_options),
            "interrupted": search.interrupted,
            "first_plan_seconds": search.first_plan_at - self.started if search.x is not None else None,
            "stalled": self.stall.patience if self.stall and search.stalled and status == "feasible" else None,
            "start": self.start_used,
            "bound_key": None if bound is None else bound_key(self.extracted.matrix, bound),
            "parts": [
                {"name": name, **asdict(tally), "bound_gained": self._money(tally.bound_gained)}
                for name, tally in list(search.parts.items())
            ],
        }
        search.abandoned = True
        self.x = None if search.verdict else search.x
        return Outcome(status, bound, self.size, solver, time.monotonic() - self.started, diagnosis)

    def plan(self, builder: Builder, outcome: Outcome) -> Plan:
        network = builder.network
        if self.x is None:
            return make_plan(network, None, outcome)
        decisions = read_decisions(builder, self.extracted.column_labels, self.x * self.scaled.unit)
        plan = make_plan(network, decisions, outcome)
        plan.summary["warnings"] += self.warnings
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
        return "decompose" if can_decompose and self._is_large else "direct"

    @property
    def _is_large(self) -> bool:
        """Whether the decomposition can take this model, and would gain on it."""
        small = SMALL if self.compiled.network.horizon.length > 1 else SMALL_IN_ONE_PERIOD
        return self.compiled.formulation == "tight" and self.size["variables"] > small and self.size["binaries"] > 0

    def _solve(self) -> None:
        search, compiled, settings = self.search, self.compiled, self.settings
        if compiled._ray is not None:
            search.verdict = "unbounded"
            return
        if any(fault["proves_infeasible"] for b in compiled._builders for fault in structural_faults(b.network)):
            search.verdict = "infeasible"
            return
        if settings.start is not None:
            self._go_on_from(settings.start)
        if search.proven:
            return
        if settings.solver != "highs":
            self._hand_over()
        else:
            self._built_in(search, self.method, self._watch)

    def _hand_over(self) -> None:
        """A large model first gets a short run of the built-in method, whose plan the other solver starts from."""
        search, settings = self.search, self.settings
        prepare = search.x is None and self._is_large and settings.method != "direct"
        if prepare:
            check_options(settings)
            short = self._short_run(search.matrix, f"a start for {settings.solver}")
            search.raise_bound(short.bound)
            search.parts, search.verdict = short.parts, short.verdict
            if search.proven:
                self._warn(
                    f"The built-in method reached the gap while it sought a start, so {settings.solver} was not run."
                )
        had_plan = search.x is not None
        try:
            solve_external(search, settings, self.scaled.money, self._watch)
        except ClscError as error:
            if not (prepare and had_plan):
                raise
            self._warn(f"{error} The plan and the bound are those of the built-in method's short run.")

    def _warn(self, text: str) -> None:
        self.warnings.append(text)
        self._tell(force=True, note=f"warning: {text}")

    def _built_in(self, search: Search, method: str, tick: Callable[[], None]) -> None:
        if method == "direct":
            search.run([partial(solve_direct, search)], tick, self.threads)
        else:
            whole = Program(search.matrix, self.columns, self.rows, self.sites.is_customer)
            search.run(workers(search, whole, self.compiled.network.horizon, self.threads), tick)

    def _short_run(self, matrix: Matrix, stage: str) -> Search:
        """Run the built-in method briefly on the model or a part of it. Its plans go to the search as they come."""
        search, stall, began = self.search, Stall(SHORT_STALL), time.monotonic()
        short = Search(matrix, search.gap, began + min(SHORT_SECONDS, SHORT_SHARE * search.left), search.options)
        search.stage = stage

        def relay() -> None:
            if (x := short.x) is not None and short.objective < search.objective:
                search.offer(x)
            objective, bound = self._money(short.objective), self._money(short.bound)
            costs = (objective or 0.0) + self._revenue[1]
            short.stalled = stall.has_stalled(time.monotonic() - began, objective, bound, costs)
            short.interrupted = search.over
            self._tell()

        self._built_in(short, "decompose" if self._is_large and matrix.integer.any() else "direct", relay)
        relay()
        short.abandoned = True
        return short

    def _go_on_from(self, start: Start) -> None:
        """Take the saved plan if it keeps every rule. If not, or if the inputs differ, plan for its sites."""
        search, scaled = self.search, self.scaled
        saved = saved_columns(start, self.compiled, self.extracted.column_labels) / scaled.unit
        x = completed(search.matrix, saved)
        fits = x is not None and search.offer(x)
        bound, key = start.summary["bound"], start.summary["solver"].get("bound_key")
        same_model = bound is not None and key == bound_key(self.extracted.matrix, bound)
        if same_model:
            search.raise_bound(bound / scaled.money)
        same_inputs = all(
            start.plan_for(b.scenario).summary["inputs_hash"] == b.network.inputs_hash for b in self.compiled._builders
        )
        used, note = "plan", f"Going on from the plan{' and the bound' if same_model else ''} in {start.name}."
        if not (fits and (same_model or same_inputs)):
            kept = with_design(search.matrix, saved, self.columns.of_kind(*DESIGN))
            short = self._short_run(kept, "planning for the saved sites")
            if not fits:
                used = "nothing" if short.x is None else "design"
                why = "no plan with its sites " + ("keeps every rule" if short.verdict else "was found in a short time")
                rest = f", and {why}. Starting afresh." if short.x is None else ". Going on from its sites."
                note = f"The plan in {start.name} does not fit this spec{rest}"
        self.start_used = {"from": start.name, "used": used, "bound": same_model, "message": note}
        self._tell(force=True, note=note)

    def _money(self, amount: float) -> float | None:
        return amount * self.scaled.money if math.isfinite(amount) else None

    def _state(self) -> tuple[float | None, float | None, float]:
        """The best plan's objective, the bound and that plan's revenue, in the spec's money."""
        search = self.search
        objective, x = search.objective, search.x
        if self._earns is not None and x is not None and objective != self._revenue[0]:
            self._revenue = (objective, float(np.dot(self._earns, x)))
        objective = min(objective, search.promised)
        return self._money(objective), self._money(min(search.bound, objective)), self._revenue[1]

    def _watch(self) -> None:
        """Called several times a second while the search runs."""
        objective, bound, revenue = self._state()
        seconds = time.monotonic() - self.started
        if self.stall and self.stall.has_stalled(seconds, objective, bound, (objective or 0.0) + revenue):
            self.search.stalled = True
        self._tell()

    def _tell(self, force: bool = False, note: str = "") -> None:
        """Report each better plan, and otherwise once a second."""
        search, seconds = self.search, time.monotonic() - self.started
        best = min(search.objective, search.promised)
        if self.progress and (force or seconds >= self._told[0] + 1 or best < self._told[1]):
            self._told = (seconds, best)
            objective, bound, revenue = self._state()
            found = gaps(objective, bound, revenue)
            of_costs = None if self._earns is None else found["gap_of_costs"]
            self.progress(Progress(seconds, objective, bound, found["gap"], search.stage, of_costs, note))
