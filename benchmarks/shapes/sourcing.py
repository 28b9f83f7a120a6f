"""A drinks wholesaler: each pub has one depot for good, the depots are nearly full, and kegs come back."""

from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, by_site, flow, recipe

DRINKS = "lager", "ale", "cider"
QUARTERS = 4


@dataclass(frozen=True)
class Sourcing(Kind):
    breweries: int = 5
    depots: int = 28
    customers: int = 320
    yards: int = 9

    COUNTS = "breweries", "depots", "customers", "yards"

    def spec(self, draft: Draft) -> Keys:
        return self.wholesaler(draft, room=1.6, single_source=True)

    def wholesaler(self, draft: Draft, room: float, single_source: bool) -> Keys:
        """`room` is the capacity of all the depots over the demand of the busiest year."""
        country = Country(draft, self.customers, km_apart=36)
        breweries, depots = country.sites("brewery", self.breweries), country.sites("depot", self.depots)
        pubs, yards = country.sites("pub", self.customers), country.sites("yard", self.yards)
        demand, busiest = draft.demand(pubs, DRINKS, [1, 1.04, 1.07], mean=600)
        quarter = busiest / QUARTERS
        capacity = draft.shares(depots, room * quarter)
        return {
            "time": {"macro": 3, "micro": QUARTERS},
            "products": [*DRINKS, "keg"],
            "locations": country.locations(),
            "echelons": {
                "breweries": {
                    "sites": breweries,
                    "open": breweries,
                    "supply": {
                        "products": list(DRINKS),
                        "cost": draft.each_site(breweries, 7, 0.12),
                        "max": by_site(draft.shares(breweries, room * quarter)),
                    },
                },
                "depots": {
                    "sites": depots,
                    "fixed_cost": draft.rents(capacity, 40),
                    "throughput": {"max": by_site(capacity)},
                    "storage": {"cost": 0.25},
                },
                "pubs": {
                    "kind": "customer",
                    "sites": demand,
                    "demand": demand,
                    "min_delivery": demand | {"times": 0.18},
                    "single_source": single_source,
                },
                "yards": {
                    "sites": yards,
                    "fixed_cost": draft.each_site(yards, 14 * quarter / self.yards),
                    "disposal": {"products": ["keg"], "cost": -0.6},
                },
            },
            "bom": {f"drink_{d}": recipe("pubs", {d: 1}, {"keg": 0.4}, time=1) for d in DRINKS},
            "flows": {
                "trunk": flow("breweries", "depots", DRINKS, 0.01),
                "dray": flow("depots", "pubs", DRINKS, 0.05),
                "kegs": flow("pubs", "yards", ["keg"], 0.03),
            },
        }
