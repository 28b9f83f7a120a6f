"""Seeded damage to a valid spec and its tables always ends in a sound network or a clear error, never a traceback.

Set CLSC_MUTATIONS to try more than the default number.
"""

import dataclasses
import json
import os
import random
import re

import pandas as pd
import pytest
from ruamel.yaml import YAML
from xarray import DataArray

from clsc_dsl.errors import SpecError
from tests.helpers import load, write_spec
from tests.spec.reading import workbook

SPEC = """\
clsc: 1
name: Everything
time: {macro: [2027, 2028], micro: 2, discount_rate: 0.1}
products: [ore, cell, used]
weight: {by: product, values: {cell: 2}, default: 1}
locations: {table: places.csv}
echelons:
  plants:
    sites: {table: places.csv, column: name, where: {role: plant}}
    open: [A]
    max_open: 2
    opening: staged
    closing_cost: 3
    fixed_cost: {table: book.xlsx, sheet: Rent}
    sizes: {small: {fixed_cost: 1, throughput: 9}, large: {storage: 5}}
    supply: {products: [ore], cost: {by: [macro, micro], values: [[1, 2], [3, 4]]}, min: 1, max: 90}
    storage: {cost: 1, initial: {by: [site, product], values: {A: {cell: 1}}}, safety_stock: 0}
    disposal: {products: [used], cost: -1, recovery_target: 0.5, product_max: 7}
    resources: {hours: 80}
  shops:
    kind: customer
    sites: [C, D]
    demand: {table: demand.csv, across: macro, times: {by: site, values: {C: 2}, default: 1}}
    arisings: {by: product, values: {used: 1}}
    unmet_cost: 50
    min_delivery: 1
    min_collection: 1
bom:
  make: {at: plants, inputs: {ore: 2}, outputs: {cell: 1}, time: 1, setup_cost: 2, uses: {hours: 1}}
  use: {at: shops, inputs: {cell: 1}, outputs: {used: 0.5}}
flows:
  out: {from: plants, to: shops, products: [cell], cost_per_distance: 0.1, max_distance: 900, min: 1}
  back: {from: shops, to: plants, products: [used], lanes: {table: lanes.csv}, cost: {table: lanes.csv}}
  move: {from: plants, to: plants, products: [ore], lanes: [[A, B]], distance: 5, time: 1}
carbon: {price: 1}
targets: {service_level: 0.5, recycled_content: {share: 0, recycled: [used], virgin: [ore], at: plants}}
solve: {gap: 0.01, threads: 1}
scenarios:
  high: {probability: 1, scale: {echelons.*.demand: 2}, set: {flows.out.max: 50}}
"""
FILES = {
    "places.csv": b"name,role,lat,lon\nA,plant,41.1,-8.6\nB,plant,39.7,-8.8\nC,shop,37,-7.9\nD,shop,38.7,-9.1\n",
    "demand.csv": b"site;product;2027;2028\nC;cell;1,5;2\nD;cell;3;4\n",
    "lanes.csv": b"from,to,value\nC,A,1.5\nD,B,2\n",
    "book.xlsx": workbook(Rent=[["site", "value"], ["A", 1], ["B", 2]]),
}
WORDS = [
    "",
    "null",
    "-1",
    "0",
    "1e308",
    "1e-320",
    "1e15",
    "1,234",
    "A",
    "C",
    "cell",
    "site",
    "macro",
    "to",
    "table",
    "values",
    "*",
]
WORDS += [
    "plants",
    "shops",
    "customer",
    "lanes.csv",
    "book.xlsx",
    "spec.yaml",
    "#N/A",
    "Total",
    "é",
    "\0",
    "2027-13-45",
]
MARKS = [*"\t\n\r ,;:\"'[]{}&*!|>%#-?\\.", "\ufeff", "<<: ", "---\n", "sep=", *WORDS]
TREE = YAML(typ="safe").load(SPEC)
ROUNDS = int(os.environ.get("CLSC_MUTATIONS", "40"))


def paths(node, path=()):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    return [found for key, child in children for found in [((*path, key), child), *paths(child, (*path, key))]]


def any_value(rng):
    return rng.choice([rng.choice(WORDS), rng.choice(WORDS), rng.choice(paths(TREE))[1], [], {}, None, [[]]])


def damage_bytes(rng, data):
    for _ in range(rng.randint(1, 2)):
        parts = re.split(rb"(\W)", data) if rng.random() < 0.7 else data.splitlines(keepends=True) or [b""]
        at = rng.randrange(len(parts))
        parts[at] = rng.choice([b"", parts[at] * 2, rng.choice(parts), rng.choice(MARKS).encode(), rng.randbytes(1)])
        data = b"".join(parts)
    return data


def text(rng):
    return {"spec.yaml": damage_bytes(rng, SPEC.encode())}, {"scenario": "high"}


def table(rng):
    name = rng.choice(list(FILES))
    return {name: damage_bytes(rng, FILES[name])}, {}


def structure(rng):
    tree = json.loads(json.dumps(TREE))
    for _ in range(rng.randint(1, 3)):
        parents = [node for _, node in [((), tree), *paths(tree)] if isinstance(node, dict | list) and node]
        parent = rng.choice(parents)
        key = rng.choice(list(parent)) if isinstance(parent, dict) else rng.randrange(len(parent))
        if rng.random() < 0.7:
            parent[key] = json.loads(json.dumps(any_value(rng)))
        elif (value := parent.pop(key)) and isinstance(parent, dict) and rng.random() < 0.6:
            parent[rng.choice([*WORDS, str(rng.choice(paths(TREE))[0][-1])])] = value
    extends = {"extends": "base.yaml"} if rng.random() < 0.3 else {}
    return {"spec.yaml": json.dumps(tree | extends).encode(), "base.yaml": SPEC.encode()}, {}


def changes(rng):
    steps = [str(key) if rng.random() < 0.8 else rng.choice(["*", "*", *WORDS]) for key in rng.choice(paths(TREE))[0]]
    path = ".".join(steps + rng.choice([[], [], ["times"], ["default"], ["max"]]))
    return {}, rng.choice([{"set": {path: any_value(rng)}}, {"scale": {path: rng.choice([0, 0.5, -1, 1e308])}}])


def arrays(value, name=""):
    if isinstance(value, DataArray):
        yield name, value.values
    elif dataclasses.is_dataclass(value) or isinstance(value, dict | tuple):
        items = (
            enumerate(value)
            if isinstance(value, tuple)
            else (value if isinstance(value, dict) else vars(value)).items()
        )
        for key, child in items:
            yield from arrays(child, key)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mutate", [text, table, structure, changes])
def test_result_or_clear_error(tmp_path, mutate):
    outcomes = set()
    for seed in range(ROUNDS):
        damaged, options = mutate(random.Random(seed))
        path = write_spec(tmp_path, SPEC, FILES)
        for name, data in damaged.items():
            (tmp_path / name).write_bytes(data)
        try:
            network = load(path, **options)
        except SpecError as error:
            assert error.problems and all(each.message and each.file for each in error.problems), seed
            outcomes.add("error")
        except Exception as error:
            error.add_note(f"seed {seed}: {options or damaged}")
            raise
        else:
            assert not [name for name, array in arrays(network) if name != "distance" and pd.isna(array).any()], seed
            outcomes.add("network")
    assert outcomes == {"error", "network"}
