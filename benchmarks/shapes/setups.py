"""Toner cartridges over 24 months: seasons, a setup for each batch made or refilled, and a least load for a truck."""

import math
from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, flow, recipe, rounded

MONTHS = 24


@dataclass(frozen=True)
class Setups(Kind):
    models: int = 7
    plants: int = 5
    depots: int = 13
    customers: int = 62

    COUNTS = "models", "plants", "depots", "customers"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=90)
        plants, depots = country.sites("plant", self.plants), country.sites("depot", self.depots)
        spent = {f"toner{n + 1}": f"spent{n + 1}" for n in range(self.models)}
        seasons = [0.0] + [1 + 0.3 * math.cos(2 * math.pi * month / 12) for month in range(1, MONTHS)]
        demand, busiest = draft.demand(country.sites("office", self.customers), list(spent), seasons, mean=32)
        batch = busiest / self.models  # one model's sales in the busiest month

        bom = {}
        for new, old in spent.items():
            make = {"cost": 5, "setup_cost": draft.around(1.6 * batch), "uses": {"hours": 1}}
            refill = {"cost": 3, "setup_cost": draft.around(0.55 * batch), "uses": {"hours": 0.7}}
            bom[f"make_{new}"] = recipe("plants", {"resin": 1}, {new: 1}, **make)
            bom[f"refill_{new}"] = recipe("plants", {old: 1}, {new: 0.85}, **refill)
            bom[f"print_{new}"] = recipe("offices", {new: 1}, {old: 0.4}, time=2)
        return {
            "time": {"macro": MONTHS},
            "products": ["resin", *spent, *spent.values()],
            "locations": country.locations(),
            "echelons": {
                "plants": {
                    "sites": plants,
                    "fixed_cost": draft.each_site(plants, 110 * busiest / self.plants, 0.12),
                    "supply": {"products": ["resin"], "cost": 10},
                    "resources": {"hours": rounded(1.9 * busiest / self.plants)},
                    "storage": {"cost": 0.45},
                    "disposal": {"products": list(spent.values()), "cost": 0.8},
                },
                "depots": {
                    "sites": depots,
                    "fixed_cost": draft.each_site(depots, 75 * busiest / self.depots),
                    "storage": {"cost": 0.6, "capacity": rounded(3.5 * busiest / self.depots)},
                },
                "offices": {"kind": "customer", "sites": demand, "demand": demand}
                | {"unmet_cost": 80, "uncollected_cost": 5},
            },
            "bom": bom,
            "flows": {
                "trunk": flow("plants", "depots", spent, 0.009, time=1, min=rounded(0.6 * busiest / self.depots)),
                "delivery": flow("depots", "offices", spent, 0.035),
                "pickup": flow("offices", "depots", spent.values(), 0.025),
                "back_haul": flow("depots", "plants", spent.values(), 0.007, time=1),
            },
        }
