"""`clsc sweep`."""

import signal
import time
from collections.abc import Sequence
from pathlib import Path

from clsc_dsl.cli import inputs, saving, terminal
from clsc_dsl.cli.failures import exit_status
from clsc_dsl.cli.session import Session
from clsc_dsl.errors import ClscError
from clsc_dsl.report.formats import gap_percent, percent
from clsc_dsl.solve.signals import handling
from clsc_dsl.study import findings
from clsc_dsl.study.axes import Study, axes_of
from clsc_dsl.study.cluster import Machines
from clsc_dsl.study.definitions import read_studies
from clsc_dsl.study.results import service
from clsc_dsl.study.runner import Runner
from clsc_dsl.study.sweep import Sweep
from clsc_dsl.study.variant import Variant, assignments


def studies_of(
    variant: Variant,
    file: Path | None,
    scale: list[str] | None,
    set: list[str] | None,
    all_scenarios: bool,
    scenarios: list[str],
    stray: list[str],
) -> list[Study]:
    """Axes on the command line make one study, or are added to each study of a file."""
    if stray and not all_scenarios:
        raise ClscError(f"Unexpected argument {stray[0]}. Put a path with * in quotes, and a list in one word: A,B,C.")
    scenarios = [*scenarios, *(name.strip() for names in stray for name in names.split(","))]
    if all_scenarios and not scenarios and not (scenarios := list(variant.spec().scenarios)):
        raise ClscError(f"{variant.path} has no `scenarios:` section. Add one, or sweep with --scale or --set.")
    values = assignments(set, "--set", "echelons.plants.max_open=1,2,3")
    axes = axes_of(scenarios, values, assignments(scale, "--scale", "'echelons.*.fixed_cost=0.5:2:0.5'"))
    if file is None:
        return [Study(axes)]
    return [Study((*axes, *study.axes), study.name, study.description) for study in read_studies(file)]


def sweep(
    session: Session,
    request: inputs.Request,
    studies: Sequence[Study],
    machines: Machines,
    out: Path | None,
    reports: saving.Reports | None,
    cross_check: bool,
) -> int:
    named = bool(studies[0].name)
    folder = out or request.default_folder("studies" if named else "sweep")
    runner = Runner(request.variant, request.options, folder, request.design, terminal.note)
    (reports or saving.Reports()).check()
    saving.check_kind(folder, "studies.json" if named else "sweep.json")
    for study in studies:
        saving.check_kind(runner.folder_of(study), "sweep.json", ["sweep.csv"])
    runner.prepare(studies)
    for warning in runner.warnings:
        terminal.warn(warning)
    runs = [run for each in runner.sweeps for run in each.runs]
    terminal.note(f"{terminal.count(len(runs), 'run')}, saved in {folder} as each ends.")
    try:
        with terminal.only_results_on_stdout(), handling(signal.SIGTERM, _interrupt):
            runner.run(machines, cross_check=cross_check)
    except BaseException:
        if any(run.summary for run in runs):
            saving.save_sweeps(folder, runner.sweeps)
            terminal.note("The finished runs are saved. The same command goes on from here.")
        raise
    saving.save_sweeps(folder, runner.sweeps)
    if reports is not None:
        for place in [runner.folder_of(s.study) / run.place for s in runner.sweeps for run in s.runs if run.summary]:
            saving.report_again(place, reports, lambda _: None)

    seconds = time.monotonic() - session.started
    if session.json:
        found = {each.study.name: {"runs": each.rows(), "findings": findings.headlines(each)} for each in runner.sweeps}
        body = {"studies": found} if named else found[""]
        session.answer({"status": "finished", "seconds": seconds, "reused": runner.reused, **body})
    else:
        for each in runner.sweeps:
            _show(each)
        terminal.say()
        terminal.say(f"Results are in {folder} ({seconds:.0f} s). Open {folder / 'report.html'}")
    return exit_status(run.status for run in runs)


def _interrupt() -> None:
    """SIGTERM ends a sweep as Ctrl-C does. A repeat must not cut the saving short."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise KeyboardInterrupt


def _show(sweep: Sweep) -> None:
    if sweep.study.name:
        terminal.say()
        terminal.say(sweep.study.name, "bold")
    echelons = dict.fromkeys(echelon for run in sweep.solved for echelon in run.summary["open"])
    rows = [
        [run.label, run.status, terminal.amount(run.objective), gap_percent(run.summary.get("gap"))]
        + ["-" if run.objective is None else len(run.summary["open"].get(echelon, ())) for echelon in echelons]
        + [percent(service(run.summary)["service"])]
        for run in sweep.runs
    ]
    terminal.table(["Run", "Status", "Cost", "Gap", *echelons, "Delivered"], rows, "llr")
    terminal.say()
    for sentence in findings.headlines(sweep):
        terminal.say(sentence)
    for run in [run for run in sweep.runs if run.objective is None and run.message][:5]:
        terminal.say(f"{run.label}: {run.message}")
