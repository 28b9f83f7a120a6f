"""A seeded generator of plain location problems: a choice of sites, and few other binaries.

Every design of one can be enumerated. `random_twists` makes them hard.
"""

import random

from tests.random_specs import Generator

CALENDARS = ((1, 1), (1, 2), (1, 3), (2, 1), (2, 2), (3, 1), (3, 2))
"""How many macro periods, and how many micro periods in each."""


class Network(Generator):
    """`plants` and `goods` give the least and the most of each."""

    def __init__(self, seed, plants=(2, 4), goods=(1, 2), calendars=CALENDARS):
        self.random = random.Random(seed)
        macros, micros = self.pick(*calendars)
        self.time = {"macro": [f"y{n}" for n in range(macros)], "micro": [f"q{n}" for n in range(micros)]}
        self.lags, self.cyclic = (0, 1, 1, 2)[: 1 + macros * micros], self.chance(0.15)
        self.goods = ["good", "other"][: self.random.randint(*goods)]
        self.echelons, self.bom, self.flows, self.products = {}, {}, {}, dict.fromkeys(self.goods)
        self.plants(self.random.randint(*plants))
        self.markets()
        if self.chance(0.25):
            self.echelons["depots"] = {"sites": ["K", "L"], "fixed_cost": self.value(10, 90, site=["K", "L"])}
            self.flow("plants", "depots", self.goods)
        self.flow("depots" if "depots" in self.echelons else "plants", "markets", self.goods)
        if self.chance(0.25):
            self.returns()
        self.spec = {
            "time": self.time | {"cyclic": self.cyclic, "discount_rate": self.pick(0, 0, 0.1)},
            "products": list(self.products),
            "echelons": self.echelons,
            "bom": self.bom,
            "flows": self.flows,
        }

    def each_site(self, sites, low, high):
        return {"by": ["site"], "values": {site: round(self.random.uniform(low, high), 1) for site in sites}}

    def flow(self, source, target, products):
        ends = {"from": self.echelons[source]["sites"], "to": self.echelons[target]["sites"]}
        cost = self.value(0.1, self.pick(1, 6), **ends, product=products, period=True)
        self.flows[f"{source}_{target}"] = {"from": source, "to": target, "products": products, "cost": cost}

    def plants(self, count):
        sites, raw = list("ABCDEFGHI"[:count]), ["ore"] if self.chance(0.2) else self.goods
        supply = {"products": raw, "cost": self.value(1, 6, site=sites, product=raw, period=True)}
        fixed = self.each_site(sites, 20, self.pick(100, 600))
        self.echelons["plants"] = {"sites": sites, "fixed_cost": fixed, "supply": supply}
        for good in self.goods if raw is not self.goods else ():
            self.products["ore"] = None
            recipe = {"at": "plants", "inputs": {"ore": self.pick(0.5, 1, 2)}, "outputs": {good: 1}}
            self.bom[f"make_{good}"] = recipe | {"cost": self.value(0.2, 3, site=sites, period=True)}

    def markets(self):
        where = {"site": list("VWXYZ"[: self.random.randint(1, 5)]), "product": self.goods, "macro": True}
        market = {"kind": "customer", "sites": where["site"], "demand": self.value(5, 40, 0.05, **where)}
        while not _has_any(market["demand"]["values"]):  # or a rule on unmet demand or revenue would select nothing
            market["demand"] = self.value(5, 40, 0.05, **where)
        self.echelons["markets"] = market | ({"unmet_cost": self.value(15, 70, **where)} if self.chance(0.7) else {})

    def returns(self):
        self.products["used"] = None
        self.bom["use"] = {"at": "markets", "inputs": {"good": 1}, "outputs": {"used": self.pick(0.3, 0.8)}}
        self.echelons["markets"]["uncollected_cost"] = self.value(1, 20, macro=True)
        self.echelons["plants"]["disposal"] = {"products": ["used"], "cost": self.value(0, 2, period=True)}
        self.flow("markets", "plants", ["used"])


def _has_any(values):
    return any(map(_has_any, values.values())) if isinstance(values, dict) else values > 0
