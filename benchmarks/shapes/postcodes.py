"""A mail-order firm: a few hubs, many depots and thousands of districts, with returns, in one period."""

from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, by_site, flow, recipe


@dataclass(frozen=True)
class Postcodes(Kind):
    hubs: int = 12
    depots: int = 160
    customers: int = 2800

    COUNTS = "hubs", "depots", "customers"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=15)
        hubs, depots = country.sites("hub", self.hubs), country.sites("depot", self.depots)
        demand, total = draft.demand(country.sites("district", self.customers), ["order"], [1], mean=900)
        hub_room, depot_room = draft.shares(hubs, 3.5 * total), draft.shares(depots, 7 * total)
        return {
            "products": ["order", "refund"],
            "locations": country.locations(),
            "echelons": {
                "hubs": {
                    "sites": hubs,
                    "fixed_cost": draft.rents(hub_room, 0.8),
                    "supply": {"products": ["order"], "max": by_site(hub_room)},
                    "disposal": {"products": ["refund"], "cost": 0.3},
                },
                "depots": {
                    "sites": depots,
                    "fixed_cost": draft.rents(depot_room, 0.9),
                    "throughput": {"max": by_site(depot_room)},
                },
                "districts": {"kind": "customer", "sites": demand, "demand": demand},
            },
            "bom": {"send_back": recipe("districts", {"order": 1}, {"refund": 0.26})},
            "flows": {
                "line_haul": flow("hubs", "depots", ["order"], 0.007),
                "van_out": flow("depots", "districts", ["order"], 0.04),
                "van_in": flow("districts", "depots", ["refund"], 0.025),
                "back_haul": flow("depots", "hubs", ["refund"], 0.004),
            },
        }
