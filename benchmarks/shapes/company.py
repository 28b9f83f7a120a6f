"""A drinks firm reviews its network: what to keep, close, expand and build, paying by the truck and to a budget."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, by_macro, by_site, flow, recipe, rounded

YEARS = [1, 1, 1, 1, 3]  # the fifth year stands for the two after it too
TREND = [1, 1.06, 1.12, 1.19, 1.3]
SEASONS = {"soda": [0.19, 0.27, 0.33, 0.21], "beer": [0.21, 0.26, 0.28, 0.25]}
GOODS = list(SEASONS)
PALLETS = 450  # of each product, for an average customer in the first year
TRUCK = 26  # pallets
EMPTIES = 0.2  # pallets of nested crates that come back for each one sold
CIRCUITY = 1.25
NEAR = 0.8  # the share of deliveries that must be short


@dataclass(frozen=True)
class Company(Kind):
    customers: int = 300
    depots: int = 25
    plants: int = 5

    COUNTS = "customers", "depots", "plants"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=50)
        customers = country.sites("customer", self.customers)
        depots, plants = country.sites("depot", self.depots), country.sites("plant", self.plants)
        demand, at_last = draft.demand(customers, GOODS, TREND, PALLETS)
        quarter = at_last / TREND[-1] / 4  # what is sold in an average quarter of the first year
        old_plants, old_depots = plants[: math.ceil(0.6 * len(plants))], depots[: math.ceil(0.3 * len(depots))]
        seasons = {"by": ["product", "micro"], "values": SEASONS}
        echelons = {
            "plants": _plants(draft, plants, old_plants, quarter),
            "depots": _depots(draft, depots, old_depots, quarter),
            "customers": {
                "kind": "customer",
                "sites": customers,
                "demand": demand | {"times": seasons},
                "unmet_cost": 400,
                "uncollected_cost": 150,
            },
            "export": {
                "kind": "customer",
                "sites": country.sites("port", 1),
                "demand": {"by": "product", "values": {"beer": "unlimited"}},
                "price": 62,
            },
        }
        truck = {"capacity": TRUCK, "cost": 90, "cost_per_distance": 1.5, "emissions_per_distance": 0.0009}
        # A carrier wants a retainer to serve a plant that is new to it.
        retainer = {"by": "from", "values": {plant: 0 if plant in old_plants else 2500 for plant in plants}}
        flows = {
            "trunk": flow("plants", "depots", GOODS, 0, cost=2, vehicle=truck, fixed_cost=retainer),
            "delivery": flow("depots", "customers", GOODS, 0.22, emissions_per_distance=0.0001),
            "collection": flow("customers", "depots", ["empties"], 0.15),
            "backhaul": flow("depots", "plants", ["empties"], 0.04),
            "to_port": flow("plants", "export", ["beer"], 0.06, max=rounded(0.06 * quarter / len(old_plants))),
        }
        bom = {"wash": recipe("plants", {"empties": 1}, {"crates": 0.95}, cost=15)}
        for good, cost in (("soda", 7), ("beer", 9)):
            bom[f"fill_{good}"] = recipe("plants", {"crates": EMPTIES}, {good: 1}, cost=draft.each_site(plants, cost))
            bom[f"use_{good}"] = recipe("customers", {good: 1}, {"empties": 0.85 * EMPTIES}, time=1)
        return {
            "units": {"quantity": "pallets", "money": "EUR", "distance": "km", "emissions": "t CO2e"},
            "time": {"macro": len(YEARS), "micro": 4, "years": by_macro(YEARS), "discount_rate": 0.08},
            "products": [*GOODS, "crates", "empties"],
            "locations": country.locations(),
            "echelons": echelons,
            "bom": bom,
            "flows": {name: keys | {"circuity": CIRCUITY} for name, keys in flows.items()},
            "carbon": {"price": by_macro([60, 70, 80, 90, 110])},
            "rules": _rules(country, customers, depots, old_depots, quarter),
        }


def _plants(draft: Draft, sites: Sequence[str], old: Sequence[str], quarter: float) -> Keys:
    """Today's plants just meet today's peak, with stock built before the summer. Washing takes runs too."""
    lines = draft.shares(old, 1.32 * quarter)
    lines |= {site: draft.around(1.1 * quarter / len(old)) for site in sites if site not in old}
    return _estate(draft, lines, old, price=220, rent=32) | {
        "supply": {"products": ["crates"], "cost": 110},
        "production": {"max": by_site(lines)},
        "storage": {"capacity": by_site({site: rounded(0.15 * most) for site, most in lines.items()}), "cost": 6},
        "expansion": {"production": _expansion(lines, price=240, rent=16, most=0.3)},
    }


def _depots(draft: Draft, sites: Sequence[str], old: Sequence[str], quarter: float) -> Keys:
    """Today's depots just meet today's peak, with the empties that they send back."""
    docks = draft.shares(old, 1.45 * quarter)
    docks |= {site: draft.around(0.9 * quarter / len(old)) for site in sites if site not in old}
    return _estate(draft, docks, old, price=100, rent=28) | {
        "throughput": {"max": by_site(docks)},
        "storage": {"capacity": by_site({site: rounded(0.08 * most) for site, most in docks.items()}), "cost": 8},
        "expansion": {"throughput": _expansion(docks, price=80, rent=15, most=0.5)},
    }


def _estate(draft: Draft, capacities: Mapping[str, float], old: Sequence[str], price: float, rent: float) -> Keys:
    """What sites cost to build, run and close, and fetch in the end. `price` and `rent` are for a unit of capacity."""
    prices = draft.rents(capacities, price)
    worth = {site: rounded((0.15 if site in old else 0.45) * paid) for site, paid in prices["values"].items()}
    return {
        "sites": list(capacities),
        "existing": list(old),
        "opening": "staged",
        "fixed_cost": prices | {"times": by_macro(1.03**year for year in range(len(YEARS)))},
        "operating_cost": draft.rents(capacities, rent),
        "closing_cost": draft.rents(capacities, 0.2 * price),
        "residual_value": by_site(worth),
    }


def _expansion(capacities: Mapping[str, float], price: float, rent: float, most: float) -> Keys:
    room = {site: rounded(most * capacity) for site, capacity in capacities.items()}
    return {"cost": price, "operating_cost": rent, "max": by_site(room)}


def _rules(
    country: Country, customers: Sequence[str], depots: Sequence[str], old: Sequence[str], quarter: float
) -> Keys:
    """The promise on distance is a step up: today's depots are that near to only 70% of the customers."""
    today = sorted(CIRCUITY * country.km(customer, country.nearest(customer, old)) for customer in customers)
    reach = math.ceil(today[int(0.7 * len(today))])
    candidates = [depot for depot in depots if depot not in old]
    region = sorted(candidates, key=lambda depot: country.km(depot, candidates[0]))[:4]
    return {
        "next_day": {
            "description": f"{NEAR:.0%} of the pallets come from within {reach} km.",
            "of": "shipped",
            "at": "delivery",
            "where": {"max_distance": reach},
            "per": {},
            "each": "macro",
            "min": NEAR,
        },
        "budget": {
            "description": "What is spent on building beyond the budget must be borrowed.",
            "of": "cost",
            "where": {"kind": ["fixed", "expansion"]},
            "each": "macro",
            "max": by_macro(share * quarter for share in (30, 20, 20, 20, 30)),
            "penalty": 0.2,
        },
        "one_in_region": {
            "description": "The region will permit one new depot.",
            "of": "open",
            "at": "depots",
            "where": {"site": region},
            "max": 1,
        },
    }
