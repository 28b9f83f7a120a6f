"""A spec small enough to solve by hand, and a way to run the command line on it.

Markets E and W each want 10. A depot costs 30 to open, and a unit costs 1 from the depot next door, 3 from the one in
the centre, C, and 8 from the far one. With fixed cost f, E and W together cost 2f + 20, C alone f + 60, and E alone
f + 90. So the best is E and W, at 80, and C takes over above f = 40. A unit emits 3 from E or W, and 1 from C.
"""

import json
import random
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from clsc_dsl.cli import run
from tests.helpers import write_spec

DEPOTS = """\
clsc: 1
name: Depots
units: {money: EUR}
products: [box]
echelons:
  depots:
    sites: [E, C, W]
    fixed_cost: 30
    supply: {products: [box], emissions: {by: site, values: {C: 1}, default: 3}}
  markets:
    kind: customer
    sites: [E, W]
    demand: {table: demand.csv}
flows:
  delivery:
    from: depots
    to: markets
    products: [box]
    cost: {by: [from, to], values: {E: {E: 1, W: 8}, C: {E: 3, W: 3}, W: {E: 8, W: 1}}}
scenarios:
  east: {probability: 0.6, set: {echelons.markets.demand: {by: site, values: {E: 10}}}}
  west: {probability: 0.4, set: {echelons.markets.demand: {by: site, values: {W: 10}}}}
"""
FIXED = "echelons.depots.fixed_cost"
TOO_LITTLE = "echelons.depots.supply.max=5"  # three depots then give 15 of the 20
COMMAND = [sys.executable, "-m", "clsc_dsl"]


def write_depots(spec=DEPOTS, folder="depots"):
    return write_spec(Path(folder), spec, {"demand.csv": "site,value\nE,10\nW,10\n"})


def packing(depot_count=20, market_count=70):
    """Packing markets into tight depots: a first plan is easy to find, and a proof takes far longer than a test."""
    draw = random.Random(1).randint
    depots, markets = [f"D{n}" for n in range(depot_count)], [f"M{n}" for n in range(market_count)]
    demand = {"by": "site", "values": {name: draw(300, 900) for name in markets}}
    cost = {"by": ["from", "to"], "values": {d: {m: draw(1000, 1020) / 1000 for m in markets} for d in depots}}
    echelons = {
        "depots": {"sites": depots, "fixed_cost": 900, "supply": {"products": ["box"], "max": 2000}},
        "markets": {
            "kind": "customer",
            "sites": markets,
            "demand": demand,
            "single_source": True,
            "exclusion_cost": 2500,
        },
    }
    flows = {"delivery": {"from": "depots", "to": "markets", "products": ["box"], "cost": cost}}
    return {"products": ["box"], "echelons": echelons, "flows": flows}


def write_packing(*counts):
    return write_spec(Path("hard"), packing(*counts))


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def clsc(capfd, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder. What a solver prints from C is caught too."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CLSC_DEBUG", "1")

    def command(*arguments):
        capfd.readouterr()
        status = run([str(argument) for argument in arguments])
        return Done(status, *capfd.readouterr())

    return command


@pytest.fixture
def spec(clsc):
    return write_depots()


def start(*arguments):
    """The command as a process of its own, and the leader of its group, as a shell would start it."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
