"""Finds a plan, or one design for several scenarios, and saves it."""

import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from clsc_dsl.api import saving
from clsc_dsl.api.compiling import compile
from clsc_dsl.api.listening import Listener
from clsc_dsl.api.loading import network_of, scenarios_of
from clsc_dsl.api.request import Options, Request
from clsc_dsl.errors import ClscError
from clsc_dsl.model import Built, Compiled, compile_model
from clsc_dsl.network.types import Network
from clsc_dsl.plan import Plan
from clsc_dsl.solve import Progress, solve_model
from clsc_dsl.solve.external import check_solver
from clsc_dsl.solve.signals import finishing_first
from clsc_dsl.study.results import Result, design_of, mark_design, start_from
from clsc_dsl.study.stochastic import solve_shared

__all__ = ["Progress", "Solving", "solve"]


def solve(
    source: Compiled | Network | str | PathLike[str],
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    stall: float | None = None,
    method: str | None = None,
    threads: int | None = None,
    solver_options: Mapping[str, Any] | None = None,
    formulation: str | None = None,
    design: Plan | str | PathLike[str] | None = None,
    start: Plan | str | PathLike[str] | None = None,
) -> Plan:
    """The best plan found, verified against the spec. Look at its `status`: having no plan is not an error.

    What is left out comes from the spec's `solve:` section, and otherwise is the command line's default.
    `start`, a plan or a folder of results, is where the search goes on from.
    """
    started = time.monotonic()
    saved = None if start is None else start_from(start)
    if not isinstance(source, Compiled):
        source = compile(source, formulation=formulation, design=design)
    elif design is not None or formulation not in (None, source.formulation):
        raise ClscError("This model is already compiled. Give `formulation` and `design` to `compile`.")
    assert isinstance(source, Built)
    options = Options(solver, gap, time_limit, source.formulation, method, threads, solver_options or {}, stall)
    plan = solve_model(source, replace(options.settings_for(source.network), start=saved), started=started)
    if source.builders[0].design is not None:
        mark_design(plan, design)
    return plan


class Solving:
    """A solve with its results saved. All that can be checked is checked first, so that none ends in a refusal."""

    def __init__(
        self, request: Request, out: Path | None, reports: saving.Reports, listener: Listener, *, watched: bool = False
    ) -> None:
        """`watched` says that a person is waiting for the answer."""
        reports.check()
        self._request, self._reports, self._has_plan = request, reports, False
        self._scenarios = scenarios = scenarios_of(request.variant, listener) if request.stochastic else {}
        self._network = next(iter(scenarios.values()))[1] if scenarios else network_of(request.variant, listener)
        settings = request.options.settings_for(self._network)
        attended = watched and not request.options.sets_an_end(self._network)
        start = None if request.start is None else start_from(request.start)
        self._settings = replace(settings, workbook=reports.xlsx, attended=attended, start=start)
        check_solver(settings.solver)
        self.folder = self._usable(out, listener)

    def _usable(self, out: Path | None, listener: Listener) -> Path | None:
        """A folder that the user named must be usable. Without the default one, the answer is still worth having."""
        folder = out or self._request.default_folder()
        try:
            saving.check(folder, self._reports, list(self._scenarios))
        except ClscError as error:
            if out is not None:
                raise
            listener.warn(f"The results will not be saved unless you give --out. {error}")
            return None
        return folder

    def finishing_first(self) -> AbstractContextManager[None]:
        """Within this, SIGTERM lets a plan that has been found be verified and saved."""
        return finishing_first(lambda: self._has_plan)

    def find(self, started: float, progress: Callable[[Progress], None]) -> Result:
        """`started` is the `time.monotonic()` at which the time limit began."""

        def follow(state: Progress) -> None:
            self._has_plan |= state.objective is not None
            progress(state)

        request, formulation = self._request, self._request.options.formulation_for(self._network)
        if self._scenarios:
            return solve_shared(
                self._scenarios, self._settings, formulation=formulation, started=started, progress=follow,
                machines=request.machines,
            )  # fmt: skip
        design = None if request.design is None else design_of(request.design)
        compiled = compile_model(self._network, formulation=formulation, design=design)
        plan = solve_model(compiled, self._settings, started=started, progress=follow)
        if request.design is not None:
            mark_design(plan, request.design)
        return plan

    def save(self, result: Result, listener: Listener) -> None:
        if self.folder is not None:
            saving.save(result, self.folder, self._reports, listener)
