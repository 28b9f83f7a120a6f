"""Solves a spec over ranges of values or scenarios, and saves each run as it ends."""

import signal
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from clsc_dsl.api import saving
from clsc_dsl.api.listening import NOBODY, Listener
from clsc_dsl.api.reporting import report_again
from clsc_dsl.api.request import Machines, Request, Variant
from clsc_dsl.api.wording import count
from clsc_dsl.errors import ClscError
from clsc_dsl.plan import write_files
from clsc_dsl.report.studies import render_studies, render_sweep
from clsc_dsl.solve.signals import handling
from clsc_dsl.study.axes import Study, axes_of
from clsc_dsl.study.definitions import read_studies
from clsc_dsl.study.runner import Runner
from clsc_dsl.study.shared import as_json
from clsc_dsl.study.sweep import Sweep

__all__ = ["Study", "Sweep", "run_studies", "studies_of"]


def studies_of(
    variant: Variant,
    file: Path | None,
    scenarios: Sequence[str] | bool,
    set: Mapping[str, Any],
    scale: Mapping[str, Any],
) -> list[Study]:
    """The axes make one study, or are added to each study of a file. `scenarios` is True for all of the spec's."""
    names = list(variant.spec().scenarios) if scenarios is True else scenarios or []
    if scenarios is True and not names:
        raise ClscError(f"{variant.path} has no `scenarios:` section. Add one, or sweep with --scale or --set.")
    axes = axes_of(names, set, scale)
    if file is None:
        return [Study(axes)]
    return [Study((*axes, *study.axes), study.name, study.description) for study in read_studies(file)]


def run_studies(
    request: Request,
    studies: Sequence[Study],
    machines: Machines,
    out: Path | None,
    reports: saving.Reports | None,
    cross_check: bool,
    listener: Listener,
) -> Runner:
    """`reports` are those of each run, if any are wanted."""
    named = bool(studies[0].name)
    folder = out or request.default_folder("studies" if named else "sweep")
    runner = Runner(request.variant, request.options, folder, request.design, listener.note)
    (reports or saving.Reports()).check()
    saving.check_kind(folder, "studies.json" if named else "sweep.json")
    for study in studies:
        saving.check_kind(runner.folder_of(study), "sweep.json", ["sweep.csv"])
    runner.prepare(studies)
    for warning in runner.warnings:
        listener.warn(warning)
    runs = [run for each in runner.sweeps for run in each.runs]
    listener.note(f"{count(len(runs), 'run')}, saved in {folder} as each ends.")
    try:
        with handling(signal.SIGTERM, _interrupt):
            runner.run(machines, cross_check=cross_check)
    except BaseException:
        if any(run.summary for run in runs):
            _save(runner)
            listener.note("The finished runs are saved. The same command goes on from here.")
        raise
    _save(runner)
    if reports is not None:
        for place in [runner.folder_of(s.study) / run.place for s in runner.sweeps for run in s.runs if run.summary]:
            report_again(place, reports, NOBODY)
    return runner


def _interrupt() -> None:
    """SIGTERM ends a sweep as Ctrl-C does. A repeat must not cut the saving short."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise KeyboardInterrupt


def _save(runner: Runner) -> None:
    """One sweep lies in the folder itself. Named ones each have a folder in it, under a page that gathers them."""
    for sweep in runner.sweeps:
        write_files(runner.folder_of(sweep.study), sweep.files(), keep=True)
        write_files(runner.folder_of(sweep.study), render_sweep(sweep), keep=True)
    if names := [sweep.study.name for sweep in runner.sweeps if sweep.study.name]:
        write_files(runner.out, {**render_studies(runner.sweeps), "studies.json": as_json({"studies": names})})
