"""Food waste to biogas and compost: stations and digesters are built once, each in one of four sizes."""

from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, flow, recipe, rounded

SIZES = {"village": 1, "town": 2, "city": 4, "region": 8}
SEASONS = 0.8, 1.0, 1.3, 0.9
YEARS = 2


@dataclass(frozen=True)
class Sizes(Kind):
    customers: int = 480
    stations: int = 50
    digesters: int = 16

    COUNTS = "customers", "stations", "digesters"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=18)
        waste = {parish: rounded(120 * draft.size()) for parish in country.sites("parish", self.customers)}
        stations, digesters = country.sites("station", self.stations), country.sites("digester", self.digesters)
        arisings = draft.table(
            "arisings.csv", ("site", "product", "value"), [(s, "scraps", t) for s, t in waste.items()]
        )
        usual = sum(waste.values())

        def plants(sites: list[str], per_tonne: float, **more: object) -> Keys:
            smallest = 0.9 * usual / len(sites)
            sizes = {
                name: {
                    "fixed_cost": draft.each_site(sites, per_tonne * smallest * times**0.72, 0.12),
                    "production": rounded(smallest * times),
                    "storage": rounded(0.2 * smallest * times),
                }
                for name, times in SIZES.items()
            }
            return {"sites": sites, "sizes": sizes, "storage": {"cost": 3}, **more}

        seasons = {"by": "macro", "values": list(SEASONS) * YEARS}
        return {
            "time": {"macro": len(SEASONS) * YEARS},
            "products": ["scraps", "pulp", "compost"],
            "locations": country.locations(),
            "echelons": {
                "parishes": {"kind": "customer", "sites": arisings, "arisings": arisings | {"times": seasons}},
                "stations": plants(stations, 130),
                "digesters": plants(digesters, 170, disposal={"products": ["compost"], "cost": 2}),
            },
            "bom": {
                "press": recipe("stations", {"scraps": 1}, {"pulp": 0.75}, cost=4),
                "digest": recipe("digesters", {"pulp": 1}, {"compost": 0.3}, cost=7),
            },
            "flows": {
                "round": flow("parishes", "stations", ["scraps"], 0.6),
                "tanker": flow("stations", "digesters", ["pulp"], 0.16),
            },
        }
