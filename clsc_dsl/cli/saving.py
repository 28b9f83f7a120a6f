"""Writes results with their reports, and `clsc report`. A plan is never lost for the sake of a report."""

import json
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from clsc_dsl import report
from clsc_dsl.errors import ClscError
from clsc_dsl.plan import Plan, check_folder, write_files
from clsc_dsl.plan.folder import check_names
from clsc_dsl.plan.results import EARLIER_PLAN, save_results
from clsc_dsl.plan.tables import COLUMNS
from clsc_dsl.report import studies
from clsc_dsl.report.environment import output_name
from clsc_dsl.study.results import Result, load_result
from clsc_dsl.study.shared import as_json, place_of
from clsc_dsl.study.sweep import Sweep
from clsc_dsl.study.variant import folder_for

_KINDS = {
    "summary.json": "the results of a solve",
    "sweep.json": "a sweep",
    "studies.json": "a set of studies",
    "comparison.json": "a comparison",
}
_PAGES = ["report.md", "report.html"]


@dataclass(frozen=True)
class Reports:
    """What to write beside a plan's tables."""

    template: Path | None = None
    xlsx: bool = False

    def check(self) -> None:
        if self.template is not None:
            report.check_template(self.template)

    def names(self) -> list[str]:
        own = [] if self.template is None else [output_name(self.template.name)]
        return [*_PAGES, *own, *(["results.xlsx"] if self.xlsx else [])]

    def render(self, result: Result) -> dict[str, bytes]:
        if isinstance(result, Plan):
            return report.render(result, template=self.template, xlsx=self.xlsx)
        each = {
            f"{place_of(scenario)}/{name}": content
            for scenario, plan in result.plans.items()
            for name, content in self.render(plan).items()
        }
        return each | studies.render_shared(result)


def check_kind(folder: Path, record: str, names: Sequence[str] = ()) -> None:
    """Refuse a folder that cannot be written, or that holds another kind of result than the file `record` marks."""
    check_names(folder, [record, *_PAGES, *names])
    for other, kind in _KINDS.items():
        if other != record and (folder / other).exists():
            raise ClscError(f"{folder} holds {kind}, which would be lost. Choose another folder.")


def check(folder: Path, reports: Reports, scenarios: Sequence[str]) -> None:
    check_folder(folder, reports.names())
    each = ["summary.json", *reports.names(), *(f"{table}.csv" for table in COLUMNS)]
    names = [f"{place_of(scenario)}/{name}" for scenario in scenarios for name in each]
    check_kind(folder, "summary.json", ["scenarios.csv", *names] if scenarios else [])


def save(result: Result, folder: Path, reports: Reports, tell: Callable[[str], None]) -> None:
    pages: dict[str, bytes] = {}
    try:
        pages = reports.render(result)
    finally:
        _keep(folder, pages | result.files())
        tell("")
        if not pages:
            tell(f"The tables are in {folder}, with no reports. `clsc report {folder}` writes those.")
    tell(f"Results are in {folder}. Open {folder / 'report.html'}")
    if result.summary["objective"] is None and (folder / EARLIER_PLAN).is_dir():
        tell(f"The plan that was there is now in {folder / EARLIER_PLAN}.")


def _keep(folder: Path, files: dict[str, bytes]) -> None:
    try:
        save_results(folder, files)
    except ClscError as error:
        elsewhere = tempfile.mkdtemp(prefix="clsc-results-")
        save_results(elsewhere, files)
        raise ClscError(f"{error} The results were saved in {elsewhere} instead.") from error


def save_sweeps(folder: Path, sweeps: Sequence[Sweep]) -> None:
    """One sweep lies in `folder` itself. Named ones each have a folder in it, under a page that gathers them."""
    for sweep in sweeps:
        place = folder / folder_for(sweep.study.name) if sweep.study.name else folder
        write_files(place, sweep.files(), keep=True)
        write_files(place, studies.render_sweep(sweep), keep=True)
    if names := [sweep.study.name for sweep in sweeps if sweep.study.name]:
        write_files(folder, {**studies.render_studies(sweeps), "studies.json": as_json({"studies": names})})


def report_again(folder: Path, reports: Reports, tell: Callable[[str], None]) -> None:
    reports.check()
    if (folder / "sweep.json").is_file() or (folder / "studies.json").is_file():
        if reports != Reports():
            raise ClscError(f"{folder} holds a sweep. --template and --xlsx are for one of its runs: name its folder.")
        files = _sweep_pages(folder, tell)
    else:
        result = load_result(folder)
        files = reports.render(result)
    write_files(folder, files, keep=True)
    top = [name for name in files if "/" not in name]
    each = ", and each scenario's reports" if len(top) < len(files) else ""
    tell(f"Wrote {', '.join(top)} in {folder}{each}.")


def _sweep_pages(folder: Path, tell: Callable[[str], None]) -> dict[str, bytes]:
    if (folder / "sweep.json").is_file():
        return studies.render_sweep(Sweep.load(folder))
    try:
        places = [folder / folder_for(name) for name in json.loads((folder / "studies.json").read_bytes())["studies"]]
    except (ValueError, KeyError, TypeError) as error:
        raise ClscError(f"{folder / 'studies.json'} is damaged. Run the sweep again: it keeps its runs.") from error
    for place in places:
        report_again(place, Reports(), tell)
    return studies.render_studies([Sweep.load(place) for place in places])
