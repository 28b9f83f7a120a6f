"""A pool of exchange units in a steady year: each one fitted sends a failed one for repair, which takes time."""

import math
from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, by_site, flow, recipe, rounded

UNITS = {"pump": 55, "gearbox": 90}  # and what each costs new
MONTHS = 12


@dataclass(frozen=True)
class Repair(Kind):
    stores: int = 26
    customers: int = 190
    shops: int = 16

    COUNTS = "stores", "customers", "shops"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=60)
        maker, stores = country.sites("maker", 1), country.sites("store", self.stores)
        farms, shops = country.sites("farm", self.customers), country.sites("shop", self.shops)
        harvest = [1 - 0.5 * math.cos(2 * math.pi * month / MONTHS) for month in range(MONTHS)]
        demand, busiest = draft.demand(farms, list(UNITS), harvest, mean=14)
        failed = {unit: f"failed_{unit}" for unit in UNITS}
        benches = draft.shares(shops, 2.2 * busiest)

        bom = {}
        for unit, broken in failed.items():
            bom[f"swap_{unit}"] = recipe("farms", {unit: 1}, {broken: 0.95}, time=1)
            slow = {"time": 2, "cost": 0.2 * UNITS[unit], "uses": {"bench": 1}}
            fast = {"time": 1, "cost": 0.3 * UNITS[unit], "uses": {"bench": 1.4}}
            bom[f"overhaul_{unit}"] = recipe("shops", {broken: 1}, {unit: 0.85}, **slow)
            bom[f"rush_{unit}"] = recipe("shops", {broken: 1}, {unit: 0.8}, **fast)
        new = {"products": list(UNITS), "cost": {"by": "product", "values": UNITS}}
        return {
            "time": {"macro": MONTHS, "cyclic": True},
            "products": [*UNITS, *failed.values()],
            "locations": country.locations(),
            "echelons": {
                "maker": {"sites": maker, "open": maker, "supply": new},
                "stores": {
                    "sites": stores,
                    "fixed_cost": draft.each_site(stores, 110 * busiest / self.stores),
                    "storage": {"cost": 1.1, "capacity": rounded(2 * busiest / self.stores)},
                },
                "farms": {"kind": "customer", "sites": demand, "demand": demand},
                "shops": {
                    "sites": shops,
                    "fixed_cost": draft.rents(benches, 70),
                    "resources": {"bench": by_site(benches)},
                    "storage": {"cost": 0.7},
                    "disposal": {"products": list(failed.values()), "cost": 2},
                },
            },
            "bom": bom,
            "flows": {
                "new": flow("maker", "stores", UNITS, 0.015, time=1),
                "call_out": flow("stores", "farms", UNITS, 0.11),
                "cores": flow("farms", "shops", failed.values(), 0.05),
                "repaired": flow("shops", "stores", UNITS, 0.025, time=1),
            },
        }
