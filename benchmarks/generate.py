"""Writes seeded networks of many shapes. Each folder in DIR gets a spec.yaml and its tables.

    python benchmarks/generate.py DIR [--seed 1] [--only net01 repair] [--scale 0.2] [--scenarios 200]

All the data is invented. net01 to net10 have the sizes of Table 4 in Salema, Barbosa-Póvoa and Novais (2010).
"""

import argparse
import math
import random
import sys
from dataclasses import replace
from pathlib import Path

from ruamel.yaml import YAML

if not __package__:  # run as a script
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.shapes.assembly import Assembly
from benchmarks.shapes.carbon import Carbon
from benchmarks.shapes.closures import Closures
from benchmarks.shapes.company import Company
from benchmarks.shapes.coverage import Coverage
from benchmarks.shapes.draft import Draft, Kind
from benchmarks.shapes.glass import Shape
from benchmarks.shapes.location import Location
from benchmarks.shapes.postcodes import Postcodes
from benchmarks.shapes.profit import Profit
from benchmarks.shapes.repair import Repair
from benchmarks.shapes.scenarios import Scenarios
from benchmarks.shapes.setups import Setups
from benchmarks.shapes.sizes import Sizes
from benchmarks.shapes.sourcing import Sourcing
from benchmarks.shapes.staged import Staged

SHAPES: dict[str, Kind] = {
    "net01": Shape(5, 10, 50, 2),
    "net02": Shape(5, 10, 50, 3),
    "net03": Shape(5, 10, 150, 2),
    "net04": Shape(5, 10, 150, 3),
    "net05": Shape(5, 10, 150, 4),
    "net06": Shape(10, 25, 150, 2),
    "net07": Shape(10, 25, 150, 3),
    "net08": Shape(10, 25, 200, 2),
    "net09": Shape(10, 25, 250, 2),
    "net10": Shape(10, 25, 250, 3),
    "dear01": Shape(5, 10, 50, 2, fixed=3.0),
    "dear02": Shape(10, 25, 150, 2, fixed=3.0),
    "season01": Shape(5, 10, 50, 4, fixed=2.0, seasons=True),
    "season02": Shape(10, 25, 150, 4, fixed=2.0, seasons=True),
    "thousand": Shape(20, 50, 1000, 4),
    "location": Location(),
    "postcodes": Postcodes(),
    "sourcing": Sourcing(),
    "assembly": Assembly(),
    "staged": Staged(),
    "setups": Setups(),
    "profit": Profit(),
    "scenarios": Scenarios(),
    "repair": Repair(),
    "carbon": Carbon(),
    "sizes": Sizes(),
    "closures": Closures(),
    "company": Company(),
    "coverage": Coverage(),
}


def generate(folder: Path, shape: Kind, seed: int) -> Path:
    """Write one network, and give the path of its spec."""
    folder.mkdir(parents=True, exist_ok=True)
    keys = shape.spec(Draft(folder, random.Random(f"{seed} {shape}")))
    yaml = YAML(typ="safe", pure=True)
    yaml.representer.ignore_aliases = lambda _: True
    yaml.dump({"clsc": 1, "name": folder.name, **keys}, folder / "spec.yaml")
    return folder / "spec.yaml"


def _listing() -> str:
    kinds = {type(shape): [name for name in SHAPES if type(SHAPES[name]) is type(shape)] for shape in SHAPES.values()}
    return "\n".join(f"{' '.join(names)}\n    {sys.modules[kind.__module__].__doc__}" for kind, names in kinds.items())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=_listing(), formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", choices=SHAPES, default=list(SHAPES), metavar="NAME")
    parser.add_argument("--scale", type=float, help="multiplies the numbers of sites; 0.1 gives a small network")
    parser.add_argument("--scenarios", type=int, default=Scenarios.scenarios, help="how many `scenarios` has")
    args = parser.parse_args()
    if args.scenarios < 1 or not (args.scale is None or 0 < args.scale < math.inf):
        parser.error("--scale and --scenarios must be above 0.")
    if taken := [name for name in args.only if (args.folder / name).exists()]:
        parser.error(f"{args.folder / taken[0]} exists already. Choose another folder.")
    shapes = SHAPES | {"scenarios": replace(SHAPES["scenarios"], scenarios=args.scenarios)}
    for name in args.only:
        print(generate(args.folder / name, shapes[name].scaled(args.scale) if args.scale else shapes[name], args.seed))


if __name__ == "__main__":
    main()
