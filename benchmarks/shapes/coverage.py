"""Medical supplies: few stores may open, each reaches only the clinics near it, and most demand must be met."""

import math
from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, by_macro, flow, rounded

SUPPLIES = "oxygen", "vaccine"
YEARS = 3
REACH_KM = 70
SERVICE_LEVEL = 0.93


@dataclass(frozen=True)
class Coverage(Kind):
    labs: int = 6
    stores: int = 260
    customers: int = 2600

    COUNTS = "labs", "stores", "customers"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=15)
        labs, stores = country.sites("lab", self.labs), country.sites("store", self.stores)
        need = {clinic: rounded(50 * draft.size()) for clinic in country.sites("clinic", self.customers)}
        reach = {store: [clinic for clinic in need if country.km(store, clinic) < REACH_KM - 0.1] for store in stores}
        most_open, level = _greedy_cover(reach, need)
        demand = draft.table("demand.csv", ("site", "value"), need.items())
        yearly = len(SUPPLIES) * sum(need.values())
        return {
            "time": {"macro": YEARS},
            "products": list(SUPPLIES),
            "locations": country.locations(),
            "echelons": {
                "labs": {
                    "sites": labs,
                    "fixed_cost": draft.each_site(labs, 7 * yearly / self.labs),
                    "supply": {"products": list(SUPPLIES), "cost": draft.each_site(labs, 2, 0.2)},
                },
                "stores": {
                    "sites": stores,
                    "max_open": most_open,
                    "fixed_cost": draft.each_site(stores, 8 * yearly / self.stores, 0.4),
                },
                "clinics": {
                    "kind": "customer",
                    "sites": demand,
                    "demand": demand | {"times": by_macro(1.05**year for year in range(YEARS))},
                    "unmet_cost": 14,
                },
            },
            "flows": {
                "restock": flow("labs", "stores", SUPPLIES, 0.015),
                "courier": flow("stores", "clinics", SUPPLIES, 0.18, max_distance=REACH_KM),
            },
            "targets": {"service_level": level},
        }


def _greedy_cover(reach: dict[str, list[str]], need: dict[str, float]) -> tuple[int, float]:
    """A number of stores, and a service level that so many are sure to reach."""
    left, total, chosen = dict(need), sum(need.values()), 0

    def gain(store: str) -> float:
        return sum(left[clinic] for clinic in reach[store])

    while sum(left.values()) > (1 - SERVICE_LEVEL) * total and gain(best := max(reach, key=gain)):
        left |= dict.fromkeys(reach[best], 0.0)
        chosen += 1
    reached = 1 - sum(left.values()) / total
    return max(1, chosen), min(SERVICE_LEVEL, math.floor(100 * reached) / 100)
