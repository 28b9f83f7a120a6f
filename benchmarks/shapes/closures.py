"""Newspapers in decline: when to close each depot. The presses reach a few gateways, which supply the rest."""

from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, by_site, flow

TITLES = "daily", "weekly"
YEARS = 8
DECLINE = 0.86


@dataclass(frozen=True)
class Closures(Kind):
    presses: int = 4
    depots: int = 42
    customers: int = 300

    COUNTS = "presses", "depots", "customers"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=40)
        presses, depots = country.sites("press", self.presses), country.sites("depot", self.depots)
        kiosks = country.sites("kiosk", self.customers)
        demand, at_first = draft.demand(kiosks, TITLES, [DECLINE**year for year in range(YEARS)], mean=500)
        gateways = depots[::4]
        capacity = draft.shares(depots, 2 * at_first) | draft.shares(gateways, 2 * at_first)
        return {
            "time": {"macro": YEARS, "discount_rate": 0.04},
            "products": list(TITLES),
            "locations": country.locations(),
            "echelons": {
                "presses": {
                    "sites": presses,
                    "opening": "staged",
                    "operating_cost": draft.each_site(presses, 1.6 * at_first / self.presses),
                    "closing_cost": draft.each_site(presses, 2 * at_first / self.presses),
                    "supply": {"products": list(TITLES), "max": by_site(draft.shares(presses, 1.5 * at_first))},
                },
                "depots": {
                    "sites": depots,
                    "opening": "staged",
                    "fixed_cost": draft.rents(capacity, 0.3),
                    "operating_cost": draft.rents(capacity, 1),
                    "closing_cost": draft.rents(capacity, 0.8),
                    "throughput": {"max": by_site(capacity)},
                },
                "kiosks": {"kind": "customer", "sites": demand, "demand": demand},
            },
            "flows": {
                "trunk": flow("presses", "depots", TITLES, 0.008, lanes=[[p, g] for p in presses for g in gateways]),
                "transfer": flow("depots", "depots", TITLES, 0.012, cost=0.1),
                "round": flow("depots", "kiosks", TITLES, 0.06),
            },
        }
