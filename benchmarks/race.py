"""Runs clsc, HiGHS alone and SCIP alone on one network after another, and records plan and bound against time.

clsc's time is that of its whole command. The others are given the MPS file that it compiles, at no charge.
"""

import hashlib
import json
import re
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from benchmarks import records
from benchmarks.measuring import CLSC, Measured, measure, patience
from benchmarks.records import Point, Race, Run
from clsc_dsl.spec import load_spec
from clsc_dsl.version import version

ANSWERED = 0, 3, 4
"""clsc's exit statuses with a plan, with no optimum, and with no plan in time."""

_PROGRESS = re.compile(r"best plan +(\S+) +bound +(\S+)")


def stochastic_flag(spec: Path) -> list[str]:
    return ["--stochastic"] if any(each.probability for each in load_spec(spec).scenarios.values()) else []


def costs_before_revenue(summary: Mapping[str, Any]) -> float | None:
    """None if the plan earns nothing."""
    return summary["objective"] - revenue if (revenue := summary["costs"].get("revenue")) else None


def race(
    specs: Iterable[Path], file: Path, limit: float, gap: float, solvers: Sequence[str], again: bool
) -> dict[str, Race]:
    """`file` is saved after each run. The runs that it has already are kept, unless `again`."""
    races = records.load(file) if file.exists() else {}
    entered = {spec: Race(_hash(spec.parent), limit, gap) for spec in specs}
    for spec, new in entered.items():
        known = entered[spec] = races.setdefault(spec.parent.name, new)
        if (known.inputs, known.limit, known.gap) != (new.inputs, limit, gap):
            sys.exit(f"{file} has a {spec.parent.name} with other data, or another limit or gap. Choose another file.")
    for spec, entry in entered.items():
        with tempfile.TemporaryDirectory() as scratch:
            for solver in solvers:
                if again or solver not in entry.runs or entry.runs[solver].ending == "failed":
                    run = entry.runs[solver] = _run(solver, spec, entry, Path(scratch))
                    records.save(file, {name: each for name, each in races.items() if each.runs})
                    _, plan, bound = run.last
                    note = f"{run.ending} in {run.seconds:.0f} s, plan {plan}, bound {bound}"
                    print(f"{spec.parent.name}, {solver}: {note}", file=sys.stderr, flush=True)
    return {spec.parent.name: entry for spec, entry in entered.items()}


def trace_of(log: Iterable[tuple[float, str]]) -> list[Point]:
    """The changes of plan or bound. Lines on one scenario alone are about another model."""
    trace: list[Point] = []
    for seconds, line in log:
        if (found := _PROGRESS.search(line)) and " alone" not in line:
            plan, bound = (None if text == "-" else float(text.replace(",", "")) for text in found.groups())
            if (plan, bound) != (trace[-1][1:] if trace else (None, None)):
                trace.append((round(seconds, 2), plan, bound))
    return trace


def _run(solver: str, spec: Path, entry: Race, scratch: Path) -> Run:
    if solver != "clsc":
        command = [sys.executable, str(Path(__file__).with_name("alone.py")), solver, str(_mps(spec, scratch))]
        measured = measure([*command, str(entry.limit), str(entry.gap)], patience(entry.limit))
        return _record(measured, measured.status == 0, measured.stdout.strip())
    flags = ["--time-limit", str(entry.limit), "--gap", str(entry.gap), *stochastic_flag(spec)]
    command = [*CLSC, "solve", str(spec), "--json", "--out", str(scratch / "results"), *flags]
    measured = measure(command, patience(entry.limit))
    run = _record(measured, measured.status in ANSWERED, version())
    if run.ending == "finished":
        summary = json.loads(measured.stdout)
        if summary["status"] == "error":
            return _record(measured, False, version())
        entry.variables, entry.costs = summary["model"]["variables"], costs_before_revenue(summary)
        run.trace.append((run.seconds, summary["objective"], summary["bound"]))
    return run


def _record(measured: Measured, answered: bool, solver_version: str) -> Run:
    ending = "finished" if answered else "killed" if measured.killed else "failed"
    if ending == "failed":
        print(measured.complaint, file=sys.stderr)
    return Run(ending, solver_version, round(measured.seconds, 2), round(measured.gigabytes, 2), trace_of(measured.log))


def _mps(spec: Path, scratch: Path) -> Path:
    if not (file := scratch / "model.mps").exists():
        compiled = measure([*CLSC, "compile", str(spec), "-o", str(file), "--no-names", *stochastic_flag(spec)])
        if compiled.status:
            sys.exit(f"{spec} did not compile: {compiled.complaint}")
    return file


def _hash(folder: Path) -> str:
    files = sorted(path for path in folder.iterdir() if path.is_file())
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:16]
