"""Recycling solar panels: as the waste grows over ten years, plants are built in stages, each in one of three sizes."""

from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, by_macro, flow, recipe, rounded

YEARS = 10
GROWTH = 1.22
SIZES = {"small": 1, "medium": 2.4, "large": 5.5}


@dataclass(frozen=True)
class Staged(Kind):
    customers: int = 440
    strippers: int = 55
    smelters: int = 18

    COUNTS = "customers", "strippers", "smelters"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=48)
        counties = country.sites("county", self.customers)
        strippers, smelters = country.sites("stripper", self.strippers), country.sites("smelter", self.smelters)
        waste = {county: rounded(80 * draft.size()) for county in counties}
        arisings = draft.table(
            "arisings.csv", ("site", "product", "value"), [(s, "panel", t) for s, t in waste.items()]
        )
        at_last = sum(waste.values()) * GROWTH ** (YEARS - 1)

        def plants(sites: list[str], load: float, per_tonne: float) -> Keys:
            smallest = 1.7 * load / len(sites)
            sizes = {}
            for name, times in SIZES.items():
                price = per_tonne * smallest * times**0.68
                costs = {"fixed_cost": rounded(price), "operating_cost": rounded(0.09 * price)}
                sizes[name] = costs | {"production": rounded(smallest * times)}
            land = draft.each_site(sites, 0.25 * per_tonne * smallest, 0.45)
            return {"sites": sites, "opening": "staged", "fixed_cost": land, "sizes": sizes}

        sales = {"products": ["silicon"], "cost": draft.each_site(smelters, -260, 0.06)}
        return {
            "time": {"macro": YEARS, "discount_rate": 0.06},
            "products": ["panel", "laminate", "cullet", "silicon"],
            "locations": country.locations(),
            "echelons": {
                "counties": {
                    "kind": "customer",
                    "sites": arisings,
                    "arisings": arisings | {"times": by_macro(GROWTH**year for year in range(YEARS))},
                },
                "strippers": plants(strippers, at_last, 280) | {"disposal": {"products": ["cullet"], "cost": 12}},
                "smelters": plants(smelters, 0.3 * at_last, 750) | {"storage": {"cost": 22}, "disposal": sales},
            },
            "bom": {
                "strip": recipe("strippers", {"panel": 1}, {"laminate": 0.3, "cullet": 0.7}, cost=24),
                "smelt": recipe("smelters", {"laminate": 1}, {"silicon": 0.35}, cost=65),
            },
            "flows": {
                "collection": flow("counties", "strippers", ["panel"], 0.5),
                "haul": flow("strippers", "smelters", ["laminate"], 0.18),
            },
        }
