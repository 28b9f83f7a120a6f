"""Writes seeded closed-loop networks of the sizes in Table 4 of Salema, Barbosa-Póvoa and Novais (2010).

    python benchmarks/generate.py DIR [--seed 1] [--only net01 net06]

All the data is invented. Each folder in DIR gets a spec.yaml and its tables.
"""

import argparse
import csv
import random
from dataclasses import dataclass
from pathlib import Path

from ruamel.yaml import YAML

YEARS = 5
GOODS = {"jar": ("clear", 0.5), "flask": ("clear", 0.8), "wine": ("green", 0.7), "oil": ("green", 0.45)}
GOODS |= {"beer": ("amber", 0.9), "vial": ("amber", 0.4)}  # its glass, and the share that comes back
MELTS = {"clear": ("white_sand", "clear_cullet"), "green": ("sand", "mixed_cullet"), "amber": ("sand", "mixed_cullet")}


@dataclass(frozen=True)
class Shape:
    plants: int
    depots: int  # and as many sorters
    customers: int
    micro: int
    fixed: float = 1.0  # multiplies the fixed costs
    seasons: bool = False  # with tight capacity and lead times


SHAPES = {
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
}


def generate(folder: Path, shape: Shape, seed: int) -> Path:
    """Write one network, and give the path of its spec."""
    rng = random.Random(f"{seed} {shape}")
    counts = {"plant": shape.plants, "depot": shape.depots, "town": shape.customers, "sorter": shape.depots}
    sites = {kind: [f"{kind}{n + 1}" for n in range(count)] for kind, count in counts.items()}
    places = [
        (s, round(rng.uniform(44, 50), 3), round(rng.uniform(-1, 7), 3)) for names in sites.values() for s in names
    ]
    demand = []
    for town in sites["town"]:
        size, growth = rng.lognormvariate(4.6, 0.7), rng.uniform(0.98, 1.05)
        for product in GOODS:
            first = size * rng.uniform(0.4, 1.6)
            demand += [(town, product, year + 1, round(first * growth**year, 1)) for year in range(YEARS)]
    folder.mkdir(parents=True, exist_ok=True)
    _table(folder / "locations.csv", ("name", "lat", "lon"), places)
    _table(folder / "demand.csv", ("site", "product", "macro", "value"), demand)
    per_period = sum(row[3] for row in demand) / (YEARS * shape.micro)
    YAML(typ="safe", pure=True).dump(_spec(folder.name, shape, sites, per_period, rng), folder / "spec.yaml")
    return folder / "spec.yaml"


def _spec(name: str, shape: Shape, sites: dict[str, list[str]], per_period: float, rng: random.Random) -> dict:
    def share(fraction: float) -> float:
        return round(per_period * fraction, 1)

    def facility(kind: str, typical: float, holding: float) -> dict:
        typical *= shape.fixed * shape.customers / 50
        costs = {site: round(typical * rng.uniform(0.75, 1.25), 1) for site in sites[kind]}
        storage = {"capacity": share(0.15), "cost": holding}
        return {"sites": sites[kind], "fixed_cost": {"by": "site", "values": costs}, "storage": storage}

    def by_micro(*values: float) -> dict:
        return {"by": "micro", "values": list(values[: shape.micro])}

    plants, depots, sorters = (
        facility("plant", 170, 0.004),
        facility("depot", 100, 0.003),
        facility("sorter", 80, 0.002),
    )
    price = by_micro(0.04, 0.028, 0.018, 0.032) if shape.seasons else by_micro(0.032, 0.028, 0.03, 0.031)
    plants["supply"] = {"products": ["sand", "white_sand"], "cost": price, "min": share(0.05), "max": share(0.7)}
    sorters["disposal"] = {"products": ["clear_cullet", "mixed_cullet"], "cost": 0.001, "recovery_target": 0.8}
    if shape.seasons:
        plants["production"] = {"max": by_micro(share(0.9), share(0.6), share(0.3), share(0.6))}
        depots["throughput"], sorters["production"] = {"max": share(0.35)}, {"max": share(0.25)}
    towns = {
        "kind": "customer",
        "sites": sites["town"],
        "demand": {"table": "demand.csv"},
        "min_delivery": {"table": "demand.csv", "times": 0.08 if shape.seasons else 0.02},
        "min_collection": 0.1,
        "unmet_cost": 0.25,
        "uncollected_cost": 0.6,
        "exclusion_cost": 1000,
    }
    bom = {"sort": {"at": "sorters", "inputs": {"used": 1}, "outputs": {"clear_cullet": 0.35, "mixed_cullet": 0.6}}}
    for glass, sources in MELTS.items():
        bom |= {f"melt_{glass}_{s}": {"at": "plants", "inputs": {s: 1}, "outputs": {glass: 1}} for s in sources}
    for product, (glass, back) in GOODS.items():
        bom[f"fill_{product}"] = {"at": "depots", "inputs": {glass: 1}, "outputs": {product: 1}}
        bom[f"use_{product}"] = {"at": "towns", "inputs": {product: 1}, "outputs": {"used": back}, "time": 1}
    bulk = {"cost_per_distance": 0.00015, "min": share(0.04), "max": share(0.8), "time": int(shape.seasons)}
    cullet = ["clear_cullet", "mixed_cullet"]
    return {
        "clsc": 1,
        "name": name,
        "time": {"macro": YEARS, "micro": shape.micro},
        "products": ["sand", "white_sand", *MELTS, *GOODS, "used", *cullet],
        "locations": {"table": "locations.csv"},
        "echelons": {"plants": plants, "depots": depots, "towns": towns, "sorters": sorters},
        "bom": bom,
        "flows": {
            "trunk": {"from": "plants", "to": "depots", "products": list(MELTS), **bulk},
            "delivery": {"from": "depots", "to": "towns", "products": list(GOODS), "cost_per_distance": 0.0004},
            "collection": {"from": "towns", "to": "sorters", "products": ["used"], "cost_per_distance": 0.0004},
            "recycling": {"from": "sorters", "to": "plants", "products": cullet, **bulk},
        },
    }


def _table(path: Path, header: tuple[str, ...], rows: list) -> None:
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, lineterminator="\n").writerows([header, *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", choices=SHAPES, default=list(SHAPES), metavar="NAME")
    args = parser.parse_args()
    if taken := [name for name in args.only if (args.folder / name).exists()]:
        parser.error(f"{args.folder / taken[0]} exists already. Choose another folder.")
    for name in args.only:
        print(generate(args.folder / name, SHAPES[name], args.seed))


if __name__ == "__main__":
    main()
