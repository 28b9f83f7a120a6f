"""`clsc solve`."""

import math
import shlex
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from clsc_dsl.cli import display, inputs, saving, terminal
from clsc_dsl.cli.failures import exit_status
from clsc_dsl.cli.progress import Watcher
from clsc_dsl.cli.session import Session
from clsc_dsl.errors import ClscError
from clsc_dsl.model import compile_model
from clsc_dsl.solve import Progress, solve_model
from clsc_dsl.solve.external import check_solver
from clsc_dsl.solve.signals import finishing_first
from clsc_dsl.study.results import Result, design_of, mark_design, start_from
from clsc_dsl.study.stochastic import solve_shared

_REPLACED = ("--start", "--stall", "--time-limit")

_LONGER = 4
"""The time limit that is suggested for going on, as a multiple of the time taken so far."""


def solve(session: Session, request: inputs.Request, out: Path | None, reports: saving.Reports) -> int:
    """All that can be checked is checked before the solver starts, so that no long solve ends in a refusal."""
    reports.check()
    scenarios = inputs.scenarios(request.variant) if request.stochastic else None
    network = next(iter(scenarios.values()))[1] if scenarios else inputs.network(request.variant)
    settings, formulation = request.options.settings_for(network), request.options.formulation_for(network)
    attended = terminal.is_watched() and not session.json and not request.options.sets_an_end(network)
    start = None if request.start is None else start_from(request.start)
    settings = replace(settings, workbook=reports.xlsx, attended=attended, start=start)
    check_solver(settings.solver)
    folder = _folder(request, out, reports, list(scenarios or ()))

    def find(progress: Callable[[Progress], None]) -> Result:
        if scenarios:
            return solve_shared(
                scenarios, settings, formulation=formulation, started=session.started, progress=progress,
                machines=request.machines,
            )  # fmt: skip
        design = None if request.design is None else design_of(request.design)
        compiled = compile_model(network, formulation=formulation, design=design)
        plan = solve_model(compiled, settings, started=session.started, progress=progress)
        if request.design is not None:
            mark_design(plan, request.design)
        return plan

    watcher, saved = Watcher(), list[str]()
    with finishing_first(lambda: watcher.has_plan):
        with terminal.only_results_on_stdout(), watcher.showing() as progress:
            result = find(progress)
        try:  # saving comes first, as writing to the terminal can fail or block
            if folder is not None:
                saving.save(result, folder, reports, saved.append)
                if result.summary["status"] == "feasible":
                    saved.append(f"To go on: {_going_on(session, folder, result.summary['seconds'])}")
        finally:
            if not session.json:
                display.show(result)
            for caveat in result.summary.get("caveats", ()):
                terminal.warn(caveat)
            for line in saved:
                (terminal.note if session.json else terminal.say)(line)
    if session.json:
        session.answer(result.summary)
    return exit_status([result.summary["status"]])


def _going_on(session: Session, folder: Path, seconds: float) -> str:
    """The same command, from the saved plan, with a longer time limit in place of what stopped it."""
    kept, words = [], iter(session.arguments)
    for word in words:
        if word in _REPLACED:
            next(words, None)
        elif word.partition("=")[0] not in _REPLACED:
            kept.append(word)
    limit = 60 * math.ceil(_LONGER * seconds / 60)
    end = kept.index("--") if "--" in kept else len(kept)
    return shlex.join(["clsc", *kept[:end], "--start", str(folder), "--time-limit", str(limit), *kept[end:]])


def _folder(request: inputs.Request, out: Path | None, reports: saving.Reports, scenarios: list[str]) -> Path | None:
    """A folder that the user named must be usable. Without the default one, the answer is still worth having."""
    folder = out or request.default_folder()
    try:
        saving.check(folder, reports, scenarios)
    except ClscError as error:
        if out is not None:
            raise
        terminal.warn(f"The results will not be saved unless you give --out. {error}")
        return None
    return folder
