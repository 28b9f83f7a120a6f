"""Cement under a falling cap on emissions: road is cheaper, rail is cleaner, and terminals shorten the last leg."""

from dataclasses import dataclass

from benchmarks.shapes.draft import Country, Draft, Keys, Kind, by_macro, by_site, flow, rounded

GRADES = "bagged", "bulk"
YEARS = 6
EMITTED_PER_KM = {"road": 0.08, "rail": 0.015, "delivery": 0.11}


@dataclass(frozen=True)
class Carbon(Kind):
    kilns: int = 8
    terminals: int = 45
    customers: int = 420

    COUNTS = "kilns", "terminals", "customers"

    def spec(self, draft: Draft) -> Keys:
        country = Country(draft, self.customers, km_apart=50)
        kilns, terminals = country.sites("kiln", self.kilns), country.sites("terminal", self.terminals)
        builders = country.sites("builder", self.customers)
        tonnes = {builder: rounded(1500 * draft.size()) for builder in builders}  # of each grade, in each year
        demand = draft.table("demand.csv", ("site", "value"), tonnes.items())
        yearly = len(GRADES) * sum(tonnes.values())

        # The caps come from a plan that opens every site and takes the nearest. It meets them if it goes by rail.
        load = dict.fromkeys(kilns, 0.0)
        trunk = last_leg = 0.0
        for builder in builders:
            terminal = country.nearest(builder, terminals)
            kiln, weight = country.nearest(terminal, kilns), len(GRADES) * tonnes[builder]
            load[kiln] += weight
            trunk += weight * country.km(kiln, terminal)
            last_leg += weight * country.km(terminal, builder)
        by_rail, by_road = (
            trunk * EMITTED_PER_KM[mode] + last_leg * EMITTED_PER_KM["delivery"] for mode in ("rail", "road")
        )
        caps = [by_road - 0.4 * (by_road - by_rail) * year / (YEARS - 1) for year in range(YEARS)]
        output = {kiln: rounded(max(1.05 * load[kiln], 2.5 * yearly / self.kilns)) for kiln in kilns}

        def leg(name: str, origin: str, destination: str, per_km: float, **more: object) -> Keys:
            return {
                name: flow(origin, destination, GRADES, per_km, emissions_per_distance=EMITTED_PER_KM[name], **more)
            }

        supply = {"products": list(GRADES), "cost": draft.each_site(kilns, 14, 0.2), "max": by_site(output)}
        return {
            "time": {"macro": YEARS, "discount_rate": 0.05},
            "products": list(GRADES),
            "locations": country.locations(),
            "echelons": {
                "kilns": {"sites": kilns, "fixed_cost": draft.rents(output, 18), "supply": supply},
                "terminals": {
                    "sites": terminals,
                    "fixed_cost": draft.each_site(terminals, 40 * yearly / self.terminals),
                },
                "builders": {"kind": "customer", "sites": demand, "demand": demand},
            },
            "flows": leg("road", "kilns", "terminals", 0.05)
            | leg("rail", "kilns", "terminals", 0.04, cost=6)
            | leg("delivery", "terminals", "builders", 0.1),
            "carbon": {"cap": by_macro(caps)},
        }
