"""Glass that is melted, filled, sold and sorted: the shape of Salema, Barbosa-Póvoa and Novais (2010)."""

import random
from dataclasses import dataclass

from benchmarks.shapes.draft import Draft, Keys, Kind

YEARS = 5
GOODS = {"jar": ("clear", 0.5), "flask": ("clear", 0.8), "wine": ("green", 0.7), "oil": ("green", 0.45)}
GOODS |= {"beer": ("amber", 0.9), "vial": ("amber", 0.4)}  # its glass, and the share that comes back
MELTS = {"clear": ("white_sand", "clear_cullet"), "green": ("sand", "mixed_cullet"), "amber": ("sand", "mixed_cullet")}


@dataclass(frozen=True)
class Shape(Kind):
    plants: int
    depots: int  # and as many sorters
    customers: int
    micro: int
    fixed: float = 1.0  # multiplies the fixed costs
    seasons: bool = False  # with tight capacity and lead times

    COUNTS = "plants", "depots", "customers"

    def spec(self, draft: Draft) -> Keys:
        rng = draft.rng
        counts = {"plant": self.plants, "depot": self.depots, "town": self.customers, "sorter": self.depots}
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
        draft.table("locations.csv", ("name", "lat", "lon"), places)
        draft.table("demand.csv", ("site", "product", "macro", "value"), demand)
        return _spec(self, sites, sum(row[3] for row in demand) / (YEARS * self.micro), rng)


def _spec(shape: Shape, sites: dict[str, list[str]], per_period: float, rng: random.Random) -> dict:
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
