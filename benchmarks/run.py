"""Measures clsc on every spec.yaml under some folders, one whole command at a time, and prints a Markdown table.

    python benchmarks/run.py solve DIR... [-- FLAGS FOR clsc solve]
    python benchmarks/run.py compile DIR... [--pyomo]
    python benchmarks/run.py race DIR... --results race.json [--time-limit 120] [--gap 0.001]
    python benchmarks/run.py plot race.json gaps.svg [--only NAME...]

A spec whose scenarios have probabilities is solved with --stochastic. A command that overruns its time limit by a
tenth and 10 s is killed. Memory is the peak resident size. Needs Linux or macOS.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

if not __package__:  # run as a script
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks import records
from benchmarks.race import race
from benchmarks.records import SOLVERS, Race
from benchmarks.tables import Row, compile_row, race_row, solve_row
from clsc_dsl.errors import ClscError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    solving = commands.add_parser("solve", help="time clsc solve")
    compiling = commands.add_parser("compile", help="time clsc compile")
    racing = commands.add_parser("race", help="run clsc beside HiGHS alone and SCIP alone")
    for each in (solving, compiling, racing):
        each.add_argument("folders", nargs="+", type=Path, metavar="DIR")
    compiling.add_argument("--pyomo", action="store_true", help="also time the same model in Pyomo")
    racing.add_argument("--results", type=Path, required=True, help="a JSON file; the runs that it has are not redone")
    racing.add_argument("--time-limit", type=float, default=120.0)
    racing.add_argument("--gap", type=float, default=0.001)
    racing.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    racing.add_argument("--again", action="store_true", help="redo the saved runs of these networks and solvers")
    plotting = commands.add_parser("plot", help="draw gap against time from a race's results, and print its table")
    plotting.add_argument("results", type=Path)
    plotting.add_argument("image", type=Path, help="a .svg or .png file")
    plotting.add_argument("--only", nargs="+", metavar="NAME", help="these networks, in this order")
    return parser


def _specs(folders: list[Path]) -> list[Path]:
    if empty := [folder for folder in folders if not any(folder.rglob("spec.yaml"))]:
        sys.exit(f"There is no spec.yaml in {empty[0]}.")
    return [spec.absolute() for folder in folders for spec in sorted(folder.rglob("spec.yaml"))]


def _timed(args: argparse.Namespace, flags: list[str]) -> Iterator[tuple[str, Row]]:
    for spec in _specs(args.folders):
        with tempfile.TemporaryDirectory() as scratch:
            if args.command == "solve":
                row = solve_row(spec, Path(scratch), flags or ["--gap", "0.02", "--time-limit", "300"])
            else:
                row = compile_row(spec, Path(scratch), args.pyomo)
        yield spec.parent.name, row


def _plotted(args: argparse.Namespace) -> dict[str, Race]:
    from benchmarks.plot import plot

    races = records.load(args.results)
    if missing := [name for name in args.only or () if name not in races]:
        sys.exit(f"{args.results} has no {missing[0]}. It has {', '.join(races)}.")
    races = {name: races[name] for name in args.only or races}
    plot(races, args.image)
    return races


def _print(rows: Iterable[tuple[str, Row]]) -> None:
    for number, (name, row) in enumerate(rows):
        if number == 0:
            print(f"| spec | {' | '.join(row)} |\n|{' --- |' * (len(row) + 1)}")
        print(f"| {name} | {' | '.join(row.values())} |", flush=True)


def main() -> None:
    words = sys.argv[1:]
    split = words.index("--") if "--" in words and words[0] == "solve" else len(words)
    args = _parser().parse_args(words[:split])
    if args.command in ("solve", "compile"):
        _print(_timed(args, words[split + 1 :]))
        return
    if args.command == "race":
        races = race(_specs(args.folders), args.results, args.time_limit, args.gap, args.solvers, args.again)
    else:
        races = _plotted(args)
    _print((name, race_row(each)) for name, each in races.items())
    if faults := [f"{name}: {fault}" for name, each in races.items() for fault in each.contradictions()]:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    try:
        main()
    except (ClscError, OSError) as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
