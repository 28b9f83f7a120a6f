"""Sets results side by side."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from clsc_dsl.api import saving
from clsc_dsl.api.listening import Listener
from clsc_dsl.plan import write_files
from clsc_dsl.report.studies import render_comparison
from clsc_dsl.study import compare as comparison
from clsc_dsl.study.results import load_result
from clsc_dsl.study.shared import as_json


def compare_saved(folders: Sequence[Path], out: Path | None, listener: Listener) -> dict[str, Any]:
    found = comparison.compare(folders)
    for warning in found["warnings"]:
        listener.warn(warning)
    if out is not None:
        saving.check_kind(out, "comparison.json")
        pages = render_comparison(found, [load_result(folder) for folder in folders])
        write_files(out, {"comparison.json": as_json(found), **pages})
        listener.note(f"Wrote {out / 'report.html'} and report.md.")
    return found
