"""Power tools: many models are assembled from many parts, some of which are harvested from returns."""

from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, by_macro, by_site, flow, recipe

FAMILIES = 5
YEARS = 4


@dataclass(frozen=True)
class Assembly(Kind):
    parts: int = 70
    models: int = 110
    vendors: int = 7
    works: int = 5
    depots: int = 13
    customers: int = 85
    workshops: int = 8

    COUNTS = "parts", "models", "vendors", "works", "depots", "customers", "workshops"

    def spec(self, draft: Draft) -> Keys:
        rng, country = draft.rng, Country(draft, self.customers, km_apart=85)
        vendors, works = country.sites("vendor", self.vendors), country.sites("works", self.works)
        depots, dealers = country.sites("depot", self.depots), country.sites("dealer", self.customers)
        workshops = country.sites("workshop", self.workshops)
        parts, models = [f"part{n + 1}" for n in range(self.parts)], [f"tool{n + 1}" for n in range(self.models)]
        worn = {model: f"worn{n % FAMILIES + 1}" for n, model in enumerate(models)}
        families = sorted(set(worn.values()))

        rows = []
        for n, dealer in enumerate(dealers):  # each stocks a quarter of the range, and no model is left out
            size = 40 * draft.size()
            stocked = {*rng.sample(models, self.models // 4), *models[n % self.models :: self.customers]}
            rows += [(dealer, model, draft.around(size, 0.7)) for model in models if model in stocked]
        demand = draft.table("demand.csv", ("site", "product", "value"), rows)
        yearly = sum(row[2] for row in rows)
        list_price = {part: rng.uniform(1, 7) for part in parts}
        prices = [(vendor, part, draft.around(list_price[part], 0.3)) for vendor in vendors for part in parts]

        bom = {}
        for model in models:
            needs = {part: rng.randint(1, 3) for part in rng.sample(parts, min(4, self.parts))}
            bom[f"build_{model}"] = recipe("works", needs, {model: 1}, cost=draft.around(3))
            bom[f"wear_{model}"] = recipe("dealers", {model: 1}, {worn[model]: draft.around(0.35)}, time=1)
        for family in families:
            gives = {part: draft.around(0.4, 0.5) for part in rng.sample(parts, min(9, self.parts))}
            bom[f"harvest_{family}"] = recipe("workshops", {family: 1}, gives, cost=2.5)

        def facilities(sites: list[str], rent: float, **more: object) -> Keys:
            return {"sites": sites, "fixed_cost": draft.each_site(sites, rent * yearly / len(sites)), **more}

        offer = {"products": parts, "cost": draft.table("prices.csv", ("site", "product", "value"), prices)}
        return {
            "time": {"macro": YEARS},
            "products": [*parts, *models, *families],
            "locations": country.locations(),
            "echelons": {
                "vendors": facilities(vendors, 9, supply=offer),
                "works": facilities(works, 25, production={"max": by_site(draft.shares(works, 2.4 * yearly))}),
                "depots": facilities(depots, 18),
                "dealers": {
                    "kind": "customer",
                    "sites": dealers,
                    "demand": demand | {"times": by_macro(1.04**year for year in range(YEARS))},
                    "uncollected_cost": 3,
                },
                "workshops": facilities(workshops, 6, disposal={"products": parts, "cost": 0.1}),
            },
            "bom": bom,
            "flows": {
                "inbound": flow("vendors", "works", parts, 0.0015),
                "trunk": flow("works", "depots", models, 0.009),
                "delivery": flow("depots", "dealers", models, 0.035),
                "direct": flow("works", "dealers", models, 0.05),
                "take_back": flow("dealers", "workshops", families, 0.025),
                "reuse": flow("workshops", "works", parts, 0.0015),
            },
        }
