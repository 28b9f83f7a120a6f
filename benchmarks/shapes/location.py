"""Capacitated facility location: one period, one product, and a table of costs for every lane."""

from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, rounded


@dataclass(frozen=True)
class Location(Kind):
    depots: int = 110
    customers: int = 950

    COUNTS = "depots", "customers"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=28)
        depots, clients = country.sites("depot", self.depots), country.sites("client", self.customers)
        demand, total = draft.demand(clients, ["pallet"], [1], mean=70)
        capacity = rounded(total * max(1.1, self.depots / 8) / self.depots)  # eight depots would all be full
        tariff = [(d, c, draft.around(4 + 0.9 * country.km(d, c), 0.12)) for d in depots for c in clients]
        return {
            "products": ["pallet"],
            "echelons": {
                "depots": {
                    "sites": depots,
                    "fixed_cost": draft.each_site(depots, 85 * capacity, 0.15),
                    "supply": {"products": ["pallet"], "max": capacity},
                },
                "clients": {"kind": "customer", "sites": demand, "demand": demand},
            },
            "flows": {
                "delivery": {
                    "from": "depots",
                    "to": "clients",
                    "products": ["pallet"],
                    "cost": draft.table("tariff.csv", ("from", "to", "value"), tariff),
                }
            },
        }
