"""Writes the reports of saved results again."""

import json
from pathlib import Path

from clsc_dsl.api.listening import Listener
from clsc_dsl.api.saving import Reports
from clsc_dsl.errors import ClscError
from clsc_dsl.plan import write_files
from clsc_dsl.report import studies
from clsc_dsl.study.results import load_result
from clsc_dsl.study.sweep import Sweep
from clsc_dsl.study.variant import folder_for


def report_again(folder: Path, reports: Reports, listener: Listener) -> None:
    reports.check()
    if (folder / "sweep.json").is_file() or (folder / "studies.json").is_file():
        if reports != Reports():
            raise ClscError(f"{folder} holds a sweep. --template and --xlsx are for one of its runs: name its folder.")
        files = _sweep_pages(folder, listener)
    else:
        result = load_result(folder)
        files = reports.render(result)
    write_files(folder, files, keep=True)
    top = [name for name in files if "/" not in name]
    each = ", and each scenario's reports" if len(top) < len(files) else ""
    listener.note(f"Wrote {', '.join(top)} in {folder}{each}.")


def _sweep_pages(folder: Path, listener: Listener) -> dict[str, bytes]:
    if (folder / "sweep.json").is_file():
        return studies.render_sweep(Sweep.load(folder))
    try:
        places = [folder / folder_for(name) for name in json.loads((folder / "studies.json").read_bytes())["studies"]]
    except (ValueError, KeyError, TypeError) as error:
        raise ClscError(f"{folder / 'studies.json'} is damaged. Run the sweep again: it keeps its runs.") from error
    for place in places:
        report_again(place, Reports(), listener)
    return studies.render_studies([Sweep.load(place) for place in places])
