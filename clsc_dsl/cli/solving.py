"""`clsc solve`."""

from dataclasses import replace
from pathlib import Path

from clsc_dsl.cli import display, inputs, saving, terminal
from clsc_dsl.cli.failures import exit_status
from clsc_dsl.cli.progress import showing_progress
from clsc_dsl.cli.session import Session
from clsc_dsl.errors import ClscError
from clsc_dsl.model import compile_model
from clsc_dsl.network.types import Network
from clsc_dsl.solve import Settings, solve_model
from clsc_dsl.solve.external import check_solver
from clsc_dsl.study.results import Result, design_of, mark_design
from clsc_dsl.study.stochastic import solve_shared


def solve(session: Session, request: inputs.Request, out: Path | None, reports: saving.Reports) -> int:
    """All that can be checked is checked before the solver starts, so that no long solve ends in a refusal."""
    reports.check()
    scenarios = inputs.scenarios(request.variant) if request.stochastic else None
    network = next(iter(scenarios.values()))[1] if scenarios else inputs.network(request.variant)
    settings, formulation = request.options.settings_for(network), request.options.formulation_for(network)
    settings = replace(settings, workbook=reports.xlsx)
    check_solver(settings.solver)
    folder = _folder(request, out, reports, list(scenarios or ()))

    result: Result
    with terminal.only_results_on_stdout():
        if scenarios:
            with showing_progress() as progress:
                result = solve_shared(
                    scenarios, settings, formulation=formulation, started=session.started, progress=progress
                )
        else:
            result = _solve_one(network, settings, formulation, request.design, session.started)
    if not session.json:
        display.show(result)
    if folder is not None:
        saving.save(result, folder, reports, terminal.note if session.json else terminal.say)
    if session.json:
        session.answer(result.summary)
    return exit_status([result.summary["status"]])


def _solve_one(network: Network, settings: Settings, formulation: str, design: Path | None, started: float) -> Result:
    compiled = compile_model(network, formulation=formulation, design=None if design is None else design_of(design))
    with showing_progress() as progress:
        plan = solve_model(compiled, settings, started=started, progress=progress)
    if design is not None:
        mark_design(plan, design)
    return plan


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
