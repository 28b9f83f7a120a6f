"""Makes a random spec into the network of a going concern: sites that exist, baselines, seasons, vehicles and rules."""

from tests.random_rules import random_rule
from tests.reference.reading import Reading


class Additions:
    """Changes the spec of a generator from `random_specs`, with that generator's dice."""

    # In the order in which they are applied, each with its chance.
    STEPS = (
        ("years", 0.35),
        ("staged_prices", 0.25),
        ("existing", 0.4),
        ("residual_value", 0.25),
        ("seasons", 0.35),
        ("expansion", 0.4),
        ("unlimited", 0.25),
        ("roads", 0.3),
        ("volume", 0.2),
        ("glut", 0.3),
        ("lane_fixed_cost", 0.25),
        ("vehicles", 0.3),
    )

    def __init__(self, generator):
        self.generator, self.spec, self.random = generator, generator.spec, generator.random
        self.chance, self.pick, self.value = generator.chance, generator.pick, generator.value
        self.echelons, self.flows, self.rules = generator.echelons, generator.flows, {}
        self.facilities = {name: e for name, e in self.echelons.items() if e.get("kind") != "customer"}
        self.source = next((name for name, echelon in self.facilities.items() if "supply" in echelon), None)

    def apply(self):
        if self.chance(0.9):
            self.make_room()
        for step, chance in self.STEPS:
            if self.chance(chance):
                getattr(self, step)()
        if "locations" in self.spec:
            sites = {site for echelon in self.echelons.values() for site in echelon["sites"]}
            self.spec["locations"] = {site: at for site, at in self.spec["locations"].items() if site in sites}
        for number in range(self.pick(0, 1, 1, 2, 2, 3)):
            self.rules[f"rule_{number}"] = random_rule(self.generator)
        return self.spec | ({"rules": self.rules} if self.rules else {})

    def some(self, items, most=3):
        items = list(items)
        return self.random.sample(items, min(len(items), self.random.randint(1, most)))

    def busy_flows(self):
        """One or two flows, mostly with one of those that customers depend on."""
        outer = [name for name, flow in self.flows.items() if "markets" in (flow["from"], flow["to"])]
        return [self.flows[name] for name in sorted({self.pick(*outer, *outer, *self.flows), self.pick(*self.flows)})]

    def make_room(self):
        """Demand and returns may go unserved and many minimums go, so that most of what follows leaves a plan."""
        for echelon in self.echelons.values():
            minimums = [(echelon.get(key, {}), "min") for key in ("supply", "production", "throughput")]
            for section, key in [*minimums, (echelon, "min_delivery"), (echelon, "min_collection")]:
                if key in section and self.chance(0.6):
                    section[key] = 0
            if self.chance(0.7):  # or serving nobody is often best, whatever else the spec says
                for key in ("exclusion_cost", "unmet_cost", "uncollected_cost"):
                    echelon.pop(key, None)
            if "demand" in echelon:
                echelon.setdefault("unmet_cost", 90)
        if "sorters" in self.echelons:
            self.echelons["markets"].setdefault("uncollected_cost", 50)

    def years(self):
        lengths = {"by": ["macro"], "values": {macro: self.pick(1, 2, 5) for macro in self.spec["time"]["macro"]}}
        self.spec["time"] |= {"years": self.pick(3, lengths, lengths), "discount_rate": self.pick(0, 0.1, 0.3)}

    def staged_prices(self):
        """The first year is often dear enough to wait."""
        macros = self.spec["time"]["macro"]
        for echelon in self.some(self.facilities.values()) if macros[1:] and not self.generator.cyclic else ():
            most = dict.fromkeys(macros, 150) | {macros[0]: self.pick(150, 2000, 4000)}
            prices = {m: {site: self.random.randint(0, most[m]) for site in echelon["sites"]} for m in macros}
            echelon |= {"opening": "staged", "fixed_cost": {"by": ["macro", "site"], "values": prices}}

    def existing(self):
        for echelon in self.some(self.facilities.values()):
            sites = self.some(echelon["sites"])
            echelon["existing"] = {s: self.pick(*echelon["sizes"]) for s in sites} if "sizes" in echelon else sites
            echelon.setdefault("operating_cost", self.value(10, 120, site=echelon["sites"], macro=True))
            if "closed" in echelon or "max_open" in echelon or self.chance(0.6):
                echelon["closing_cost"] = self.value(0, 80, 0.2, site=echelon["sites"], macro=True)

    def residual_value(self):
        """It may be above the fixed cost, so that a site opens for no other reason."""
        for echelon in self.some(self.facilities.values()):
            echelon["residual_value"] = self.value(5, self.pick(80, 400), 0.1, site=echelon["sites"])

    def seasons(self):
        micros = self.spec["time"]["micro"]
        for echelon in (echelon for echelon in self.echelons.values() if "demand" in echelon):
            if self.chance(0.5):
                shares = {micro: self.pick(0, 0.2, 0.5, 0.8) for micro in micros} | {micros[-1]: 0.4}
                echelon["demand"]["times"] = {"by": ["micro"], "values": shares}
            else:
                each = [self.value(2, 20, 0.1, product=self.generator.goods)["values"] for _ in micros]
                echelon["demand"] = {"by": ["micro", "product"], "values": dict(zip(micros, each, strict=True))}

    def expansion(self):
        """The limit is made tight. It may be the echelon's, its sizes' or both, and may start below a minimum."""
        for name in sorted({next(iter(self.facilities)), self.pick(*self.facilities)}):
            echelon, makes = self.echelons[name], any(r["at"] == name for r in self.spec["bom"].values())
            keys = [key for key in ("supply", "storage") if key in echelon] + ["production"] * makes
            keys += ["throughput"] * any(flow["from"] == name for flow in self.flows.values())
            sites = {"site": echelon["sites"]}
            for key in self.some(keys, 2):
                for size in echelon.get("sizes", {}).values():
                    size[key] = self.value(1, 12, **sites, period=True)
                if "sizes" not in echelon or self.chance(0.5):
                    limit = "capacity" if key == "storage" else "max"
                    echelon.setdefault(key, {})[limit] = self.value(1, 8, 0.15, **sites, period=True)
                terms = echelon.setdefault("expansion", {})[key] = {"cost": self.value(0, 6, 0.1, **sites, macro=True)}
                if self.chance(0.5):
                    terms["operating_cost"] = self.value(0, 3, 0.1, **sites, macro=True)
                if self.chance(0.5):
                    terms["max"] = self.value(0.5, self.pick(3, 3, 25), **sites)

    def unlimited(self):
        """A market takes all that it can get. One limit holds it back, often far above all other demand."""
        if "plants" not in self.echelons:
            return
        goods, plants = self.generator.goods, self.echelons["plants"]
        if self.chance(0.5):
            market = self.echelons["markets"]
            cells = market["demand"]["values"]
            while isinstance(cells[label := self.pick(*cells)], dict):
                cells = cells[label]
            cells[label], market["price"] = "unlimited", self.value(15, 60, site=market["sites"], product=goods)
            self.hold_supply(plants)
            return
        price = self.value(8, 60, product=goods, macro=True)
        demand = {"by": ["product"], "values": dict.fromkeys(goods, "unlimited")}
        self.echelons["spot"] = {"kind": "customer", "sites": ["A"], "demand": demand, "price": price}
        flow = self.flows["spot_sales"] = {"from": "plants", "to": "spot", "products": goods, "cost": 1}
        most, holder = self.pick(30, 900), self.pick("supply", "supply", "throughput", "lane", "rule", "nothing")
        if holder == "supply":
            self.hold_supply(plants)
        elif holder == "throughput":
            plants.setdefault("throughput", {}).setdefault("max", most)
            plants.get("expansion", {}).get("throughput", {}).setdefault("max", most)
        elif holder == "lane":
            flow["max"] = most
        elif holder == "rule":
            self.rules["spot_quota"] = {"of": "shipped", "at": "spot_sales", "max": most}
            self.rules["spot_quota"] |= self.pick({}, {"each": "macro"}, {"penalty": 400})

    def hold_supply(self, plants):
        plants["supply"].setdefault("max", self.pick(40, 700))
        plants.get("expansion", {}).get("supply", {}).setdefault("max", self.pick(20, 500))

    def roads(self):
        uniform = self.random.uniform
        places = {site: {"lat": round(uniform(50, 50.7), 2), "lon": round(uniform(4, 5), 2)} for site in "ABCDKLYZ"}
        self.spec |= {"locations": places, "units": {"distance": self.pick("km", "mi", "miles")}}
        for flow in self.flows.values():
            flow.setdefault("cost_per_distance", self.value(0.01, 0.08, period=True))
            if self.chance(0.8):  # beside a given distance too, which it must leave alone
                flow["circuity"] = self.value(1.1, 1.9, **self.ends(flow))
            if "lanes" not in flow and self.chance(0.2):
                flow["max_distance"] = 85

    def ends(self, flow):
        return {end: self.echelons[flow[end]]["sites"] for end in ("from", "to")}

    def volume(self):
        """A flow is held to a baseline, or gets a contract beside it."""
        lanes = [
            (flow["name"], ends, lag)
            for flow, origin, destination, ends, lag in Reading(self.spec).lanes
            if not any(site in self.echelons[name].get("closed", []) for name, site in (origin, destination))
        ]
        if not lanes:
            return
        name, ends, lag = self.pick(*lanes)
        flow = self.flows[name]
        flow.pop("min", None)
        if self.chance(0.5):
            flow = self.flows["contract"] = {key: flow[key] for key in ("from", "to", "products")}
            flow |= {"cost": 2, "time": lag}
        macros = self.spec["time"]["macro"]
        macros = macros if self.generator.cyclic else macros[: len(macros) - lag // len(self.spec["time"]["micro"])]
        amounts = {macro: round(self.random.uniform(0.3, 3), 2) for macro in self.some(macros)}
        cells = {ends["from"]: {ends["to"]: {self.pick(*flow["products"]): amounts}}}
        flow["volume"] = {"by": ["from", "to", "product", "macro"], "values": cells}

    def glut(self):
        """Far more must be bought, moved, held or thrown away than any demand calls for."""
        if self.source is None:
            return
        name, source, much = self.source, self.echelons[self.source], self.pick(400, 3000)
        for section in (source["supply"], source.get("throughput", {})):
            section.pop("max", None)
        for section in (source.get("expansion", {}), *source.get("sizes", {}).values()):
            for key in ("supply", "throughput"):
                section.pop(key, None)
        if not source.get("expansion"):
            source.pop("expansion", None)
        self.spec.get("carbon", {}).pop("cap", None)
        product = source["supply"]["products"][0]
        disposal = {"products": [product], "cost": self.value(0.1, 1, site=["C", "D"]), "emissions": 0.5}
        self.echelons["dumps"] = {"sites": ["C", "D"], "fixed_cost": 30, "disposal": disposal, "storage": {"cost": 0.6}}
        flow = self.flows["dumping"] = {"from": name, "to": "dumps", "products": [product], "cost": 0.2}
        flow["time"] = self.pick(*self.generator.lags) if self.generator.cyclic else 0
        if self.chance(0.2):
            flow["volume"] = {"by": ["from", "to"], "values": {source["sites"][0]: {"D": much}}}
            return
        rule = self.pick(
            {"of": "bought", "at": name},
            {"of": "shipped", "at": "dumping"},
            {"of": "shipped", "at": "round_trip"},
            {"of": "stock", "at": "dumps"},
            {"of": "runs", "at": "burn"},
            {"of": "disposed", "at": "dumps", "where": {"site": ["D"]}},
            {"of": "emissions", "at": "dumps", "where": {"kind": ["disposal"]}},
            {"of": "cost", "at": "dumps", "where": {"kind": ["disposal", "storage"]}},
            {"of": "shipped", "at": next(iter(self.flows)), "per": {"at": "dumping"}, "max": 0.02},
        )
        if rule["at"] == "round_trip":
            self.flows["round_trip"] = flow | {"from": "dumps", "cost": 0.05}
        if rule["at"] == "burn":
            self.spec["bom"]["burn"] = {"at": "dumps", "inputs": {product: 1}, "outputs": {product: 0.9}, "cost": 0.1}
        rule |= self.pick({}, {"each": "macro"}) | self.pick({}, {}, {"penalty": self.pick(3, 40, 900)})
        self.rules["glut"] = rule if "per" in rule else rule | {"min": much}

    def lane_fixed_cost(self):
        for flow in self.busy_flows():
            flow["fixed_cost"] = self.value(3, 70, 0.15, **self.ends(flow), period=True)

    def vehicles(self):
        for flow in self.busy_flows():
            ends, large = self.ends(flow), 25 if flow["to"] in ("dumps", "spot") else 1
            flow["vehicle"] = vehicle = {"capacity": self.value(6 * large, 30 * large, **ends)}
            vehicle["cost"] = self.value(4, 50, 0.1, **ends, period=True)
            if "distance" in flow or "locations" in self.spec:
                vehicle["cost_per_distance"] = self.value(0.05, 0.5, **ends, period=True)
                if self.chance(0.7):
                    vehicle["emissions_per_distance"] = self.value(0.02, 0.2, **ends, period=True)
                    self.spec.setdefault("carbon", {}).setdefault("price", 1.5)
            if self.generator.cyclic:
                flow.setdefault("time", self.generator.lags[-1])
