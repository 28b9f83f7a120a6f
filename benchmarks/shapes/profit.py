"""Carpet tiles for profit: margins are thin, old tiles must be taken back, and many towns are not worth serving."""

from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, flow, recipe, rounded

TILES = "loop", "twist", "plank"
YEARS = QUARTERS = 4


@dataclass(frozen=True)
class Profit(Kind):
    mills: int = 7
    depots: int = 24
    customers: int = 210
    grinders: int = 14

    COUNTS = "mills", "depots", "customers", "grinders"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=55)
        mills, depots = country.sites("mill", self.mills), country.sites("depot", self.depots)
        towns, grinders = country.sites("town", self.customers), country.sites("grinder", self.grinders)
        demand, busiest = draft.demand(towns, TILES, [1.02**year for year in range(YEARS)], mean=260)

        def facilities(sites: list[str], rent: float, **more: object) -> Keys:
            return {"sites": sites, "fixed_cost": draft.each_site(sites, rent * busiest / len(sites)), **more}

        bom = {"grind": recipe("grinders", {"lifted": 1}, {"crumb": 0.8}, cost=1.8)}
        for tile in TILES:
            bom[f"tuft_{tile}"] = recipe("mills", {"yarn": 1}, {tile: 1}, cost=2.5)
            bom[f"retuft_{tile}"] = recipe("mills", {"crumb": 1}, {tile: 1}, cost=3.2)
            bom[f"lay_{tile}"] = recipe("towns", {tile: 1}, {"lifted": 0.45}, time=3)
        looms = {"max": rounded(2.6 * busiest / QUARTERS / self.mills)}
        return {
            "time": {"macro": YEARS, "micro": QUARTERS},
            "products": ["yarn", *TILES, "lifted", "crumb"],
            "locations": country.locations(),
            "echelons": {
                "mills": facilities(mills, 24, supply={"products": ["yarn"], "cost": 11}, production=looms)
                | {"storage": {"cost": 0.25}},
                "depots": facilities(depots, 18, storage={"cost": 0.35}),
                "towns": {
                    "kind": "customer",
                    "sites": demand,
                    "demand": demand,
                    "price": draft.each_site(towns, 25, 0.45),
                    "min_delivery": demand | {"times": 0.06},
                    "unmet_cost": 0,
                    "exclusion_cost": 0,
                    "uncollected_cost": 8,
                },
                "grinders": facilities(grinders, 9),
            },
            "bom": bom,
            "flows": {
                "trunk": flow("mills", "depots", TILES, 0.014),
                "delivery": flow("depots", "towns", TILES, 0.055),
                "uplift": flow("towns", "grinders", ["lifted"], 0.045),
                "feed": flow("grinders", "mills", ["crumb"], 0.014),
            },
        }
