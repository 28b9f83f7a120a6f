"""Measures clsc on every spec.yaml under some folders, one whole process at a time, and prints a Markdown table.

    python benchmarks/run.py solve DIR... [-- FLAGS FOR clsc solve]
    python benchmarks/run.py compile DIR... [--pyomo]

Memory is the peak resident size. Needs Linux or macOS.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

CLSC = [sys.executable, "-m", "clsc_dsl"]


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    stdout: str
    stderr: str


def measure(command: list[str]) -> Measured:
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        started = time.monotonic()
        process = subprocess.Popen(command, stdout=stdout, stderr=stderr)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.monotonic() - started, os.waitstatus_to_exitcode(status)
        stdout.seek(0), stderr.seek(0)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        measured = Measured(seconds, peak / 1e9, stdout.read(), stderr.read())
    if process.returncode not in (0, 3, 4):
        sys.exit(f"{' '.join(command)} failed:\n{measured.stderr[-2000:]}")
    return measured


def solve_row(spec: Path, scratch: Path, flags: list[str]) -> dict[str, str]:
    run = measure([*CLSC, "solve", str(spec), "--json", "--out", str(scratch), *flags])
    summary = json.loads(run.stdout)
    totals = summary.get("totals") or {}
    return {
        "variables": f"{summary['model']['variables']:,}",
        "status": summary["status"],
        "plan": _shown(summary["objective"], ",.1f"),
        "bound": _shown(summary["bound"], ",.1f"),
        "gap": _shown(summary["gap"], ".2%"),
        "demand served": _shown(totals["delivered"] / totals["demand"] if totals.get("demand") else None, ".0%"),
        "first plan (s)": _shown(summary["solver"].get("first_plan_seconds"), ".0f"),
        "time (s)": f"{run.seconds:.0f}",
        "memory (GB)": f"{run.gigabytes:.2f}",
    }


def compile_row(spec: Path, scratch: Path, pyomo: bool) -> dict[str, str]:
    file = scratch / "model.lp"
    run = measure([*CLSC, "compile", str(spec), "-o", str(file)])
    row = {"nonzeros": f"{_nonzeros(file):,}", "time (s)": f"{run.seconds:.1f}", "memory (GB)": f"{run.gigabytes:.2f}"}
    if pyomo:
        peer = measure([sys.executable, str(Path(__file__).with_name("pyomo_peer.py")), str(spec), str(file)])
        row |= {"Pyomo nonzeros": f"{_nonzeros(file):,}", "Pyomo (s)": f"{peer.seconds:.1f}"}
        row |= {"Pyomo (GB)": f"{peer.gigabytes:.2f}", "ratio": f"{peer.seconds / run.seconds:.1f}"}
    return row


def _nonzeros(file: Path) -> int:
    """Both writers put one signed term on each line."""
    term, count, in_rows = re.compile(rb" ?[-+]"), 0, False
    with file.open("rb") as stream:
        for line in stream:
            if in_rows and line.lower().startswith(b"bounds"):
                break
            count += bool(in_rows and term.match(line))
            in_rows = in_rows or line.startswith((b"Subject To", b"s.t."))
    return count


def _shown(value: float | None, form: str) -> str:
    return "none" if value is None else format(value, form)


def main() -> None:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("command", choices=["solve", "compile"])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--pyomo", action="store_true", help="also time the same model in Pyomo")
    args = parser.parse_args(words[:split])
    specs = [spec for folder in args.folders for spec in sorted(folder.rglob("spec.yaml"))]
    if not specs:
        parser.error("there is no spec.yaml in those folders.")
    for spec in specs:
        with tempfile.TemporaryDirectory() as scratch:
            if args.command == "solve":
                row = solve_row(spec, Path(scratch), words[split + 1 :] or ["--gap", "0.02", "--time-limit", "300"])
            else:
                row = compile_row(spec, Path(scratch), args.pyomo)
        if spec is specs[0]:
            print(f"| spec | {' | '.join(row)} |\n|{' --- |' * (len(row) + 1)}")
        print(f"| {spec.parent.name} | {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main()
