"""A seeded generator of small specs, in varied shapes and with every key.

A third of them have no maximum anywhere, so that the model must derive all its bounds. Some are infeasible.
"""

import copy
import itertools
import random

from tests.random_additions import Additions


def random_spec(seed, additions=False):
    """A spec as a dict, which `tests.helpers.load` takes. `additions` brings in the keys of `random_additions`."""
    generator = Generator(seed)
    return Additions(generator).apply() if additions else generator.spec


def awkward_spec(seed, additions=False):
    """A spec with a few of the things that make bounds hard to derive, or targets easy to meet on paper."""
    generator = _Awkward(seed)
    for twist in generator.random.sample(_Awkward.TWISTS, 3):
        getattr(generator, twist)()
    generator.spec["products"] = list(generator.products)
    if "weight" in generator.spec:
        generator.spec["weight"]["default"] = 1
    return Additions(generator).apply() if additions else generator.spec


def with_slack_limits(spec, limit):
    """The spec with every maximum that it lacks set to `limit`."""
    spec = copy.deepcopy(spec)
    spec.setdefault("carbon", {}).setdefault("cap", limit)
    for flow in spec["flows"].values():
        flow.setdefault("max", limit)
    sections = {"supply": ["max"], "storage": ["capacity", "product_capacity"], "disposal": ["max", "product_max"]}
    for name, echelon in spec["echelons"].items():
        if echelon.get("kind") == "customer":
            continue
        for section, keys in sections.items():
            for key in keys if section in echelon else ():
                echelon[section].setdefault(key, limit)
        for key in ("production", "throughput"):
            echelon.setdefault(key, {}).setdefault("max", limit)
        for terms in echelon.get("expansion", {}).values():
            terms.setdefault("max", limit)
        for size, key in itertools.product(echelon.get("sizes", {}).values(), ("throughput", "production", "supply")):
            size.setdefault(key, limit)
        echelon.setdefault("resources", {})["floor"] = limit
        for recipe in spec["bom"].values():
            if recipe["at"] == name:
                recipe.setdefault("uses", {})["floor"] = 2
    return spec


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.capped = self.chance(0.65)
        self.extras = self.pick(0, 0.6, 1, 1, 1.6)  # how often the keys that the paper lacks are used
        macros, micros = self.pick((1, 1), (1, 4), (2, 1), (2, 2), (2, 2), (3, 1), (3, 2), (2, 3), (4, 1))
        self.time = {"macro": [f"y{n}" for n in range(macros)], "micro": [f"q{n}" for n in range(micros)]}
        self.lags = (0, 0, 0, 0, 1, 1, 2, 3)[: 3 + min(5, macros * micros - 1)]
        self.cyclic = self.extra(0.2)
        self.echelons, self.bom, self.flows, self.products = {}, {}, {}, {}
        shape = self.pick("forward", "reverse", "loop", "loop", "loop")
        if shape != "reverse":
            self.forward()
        if shape != "forward":
            self.reverse(closed=shape == "loop")
        for name, echelon in list(self.echelons.items()):
            if echelon.get("kind") != "customer":
                self.dress(name, echelon)
        self.spec = {
            "time": self.time | {"cyclic": self.cyclic, "discount_rate": self.pick(0.1, 0.5) * self.extra(0.3)},
            "products": list(self.products),
            "echelons": self.echelons,
            "bom": self.bom,
            "flows": self.flows,
        }
        self.policy()

    def chance(self, probability):
        return self.random.random() < probability

    def extra(self, probability):
        return self.chance(probability * self.extras)

    def pick(self, *options):
        return self.random.choice(options)

    def value(self, low, high, zeros=0.0, **labels):
        """An indexed value over a random choice of these indices. True stands for all the labels of a time scale."""
        if labels.pop("period", False):
            labels |= self.time
        if labels.get("macro") is True:
            labels["macro"] = self.time["macro"]
        by = [index for index in labels if index == "product" or self.chance(0.45)]
        self.random.shuffle(by)

        def nested(indices):
            if indices:
                return {label: nested(indices[1:]) for label in labels[indices[0]]}
            return 0 if self.chance(zeros) else round(self.random.uniform(low, high), 2)

        return {"by": by, "values": nested(by)} if by else nested([])

    def sites(self, name, most=3, **keys):
        self.echelons[name] = {"sites": list("ABCD"[: self.random.randint(1, most)]), **keys}
        return self.echelons[name]

    def recipe(self, name, at, inputs, outputs):
        self.products |= dict.fromkeys([*inputs, *outputs])
        self.bom[name] = recipe = {"at": at, "inputs": inputs, "outputs": outputs}
        recipe["time"] = self.pick(*self.lags) if self.chance(0.3) or name.startswith("use") else 0
        if self.echelons[at].get("kind") != "customer":
            where = {"site": self.echelons[at]["sites"], "period": True}
            recipe["cost"] = self.value(0, 3, 0.2, **where)
            if self.extra(0.15):
                recipe["setup_cost"] = self.value(5, 60, 0.1, **where)
            if self.extra(0.4):
                recipe["emissions"] = self.value(0, 2, **where)

    def flow(self, source, target, products):
        self.products |= dict.fromkeys(products)
        ends = {"from": self.echelons[source]["sites"], "to": self.echelons[target]["sites"]}
        pairs = [[a, b] for a in ends["from"] for b in ends["to"] if source != target or a != b]
        if not pairs:
            return
        flow = {"from": source, "to": target, "products": products}
        self.flows[f"{source}_{target}_{len(self.flows)}"] = flow
        flow["cost"] = self.value(0, 4, 0.1, **ends, product=products, period=True)
        if self.chance(0.2):
            flow["lanes"] = self.random.sample(pairs, max(1, len(pairs) - self.pick(1, 2)))
        if self.chance(0.3):
            flow["distance"] = {"by": ["from", "to"], "values": {a: dict.fromkeys(ends["to"], 0) for a in ends["from"]}}
            for a, b in pairs:
                flow["distance"]["values"][a][b] = self.random.randint(0, 100)
            flow["cost_per_distance"] = self.value(0, 0.05, period=True)
            if self.chance(0.3):
                flow["max_distance"] = 85
            if self.extra(0.5):
                flow["emissions_per_distance"] = 0.01
        if self.chance(0.3):
            lags = {a: {b: self.pick(*self.lags) for b in ends["to"]} for a in ends["from"]}
            flow["time"] = self.pick(self.pick(*self.lags), {"by": ["from", "to"], "values": lags})
        if self.chance(0.25):
            flow["min"] = self.value(3, self.pick(12, 12, 90), 0.1, **ends, period=True)
        if self.capped and self.chance(0.35):
            flow["max"] = self.value(90, 120, **ends) if "min" in flow else self.value(8, 60, **ends, period=True)
        if self.extra(0.25):
            flow["emissions"] = self.value(0, 1, **ends, period=True)
        if self.chance(0.08):
            self.flow(source, target, products)  # a second mode of transport

    def forward(self):
        plants = self.sites("plants")
        goods = self.goods = ["good", "other"][: self.pick(1, 1, 2)]
        raw = goods if self.chance(0.2) else ["ore", "part"][: self.pick(1, 1, 2)]
        where = {"site": plants["sites"], "period": True}
        plants["supply"] = {"products": raw, "cost": self.value(1, 6, 0.05, product=raw, **where)}
        if self.chance(0.2):
            plants["supply"]["min"] = self.value(1, 14, 0.3, **where)
        if self.capped and self.chance(0.5):
            plants["supply"]["max"] = self.value(15, 80, **where)
        if self.extra(0.5):
            plants["supply"]["emissions"] = self.value(0, 2, **where)
        if raw is not goods:
            for good in goods:
                outputs = {good: self.pick(1, 1, 2, 0.5)} | ({"slag": 0.2} if self.chance(0.15) else {})
                self.recipe(f"make_{good}", "plants", {item: self.pick(1, 1.5, 0.4, 3) for item in raw}, outputs)
        if "slag" in self.products:
            self.disposal("plants", ["slag"])
        elif self.chance(0.2):
            self.disposal("plants", [self.pick(*raw, *goods)])

        senders = ["plants"]
        if self.chance(0.45):
            self.sites("depots", 2)
            self.flow("plants", "depots", goods)
            senders = ["depots", "plants"][: self.pick(1, 1, 2)]
        for name in ["markets", "outlets"][: self.pick(1, 1, 1, 1, 2)]:
            market = self.sites(name, 3 if name == "markets" else 1, kind="customer")
            where = {"site": market["sites"], "product": goods}
            market["demand"] = self.value(5, 40, 0.1, macro=True, **where)
            for key, probability, low, high in (("unmet_cost", 0.8, 10, 70), ("price", 0.3, 5, 50)):
                if self.chance(probability):
                    market[key] = self.value(low, high, macro=True, **where)
            if self.chance(0.4):
                market["exclusion_cost"] = self.value(50, 2500, site=market["sites"])
            if self.chance(0.2):
                market["min_delivery"] = self.value(0.2, 1.6, 0.2, period=True, **where)
            market["single_source"] = self.chance(0.2)
            for sender in senders:
                self.flow(sender, name, goods)

    def reverse(self, closed):
        market = self.echelons["markets"] if closed else self.sites("markets", kind="customer")
        where = {"site": market["sites"], "product": ["used"]}
        if closed:
            for number, good in enumerate([*self.goods, self.goods[0]][: self.pick(1, 2, 3)]):
                self.recipe(f"use_{number}", "markets", {good: self.pick(1, 2)}, {"used": self.pick(0.2, 0.5, 0.9)})
        elif self.chance(0.4):
            market["exclusion_cost"] = self.value(50, 600, site=market["sites"])
        if not closed or self.extra(0.3):
            market["arisings"] = self.value(2, 20, 0.15, period=True, **where)
        if self.chance(0.8):
            market["uncollected_cost"] = self.value(1, 40, macro=True, **where)
        if self.chance(0.2):
            market["min_collection"] = self.value(0.1, 1, 0.2, period=True, **where)
        self.sites("sorters")
        self.flow("markets", "sorters", ["used"])
        outputs = {"scrap": self.pick(0.5, 0.9, 1, 2)} | ({"waste": 0.3} if self.chance(0.4) else {})
        self.recipe("sort", "sorters", {"used": 1}, outputs)
        self.disposal("sorters", [*outputs, "used"][: self.pick(1, 2, 2, 2, 3)])
        if closed:
            self.flow("sorters", "plants", ["scrap"])
            self.recipe("remake", "plants", {"scrap": self.pick(1, 1.2)}, {self.goods[0]: 1})
        elif self.chance(0.6):
            self.sites("mills", 2)
            self.flow("sorters", "mills", ["scrap"])
            self.recipe("mill", "mills", {"scrap": 1}, {"metal": 0.7})
            self.disposal("mills", ["metal"])

    def disposal(self, name, products):
        self.products |= dict.fromkeys(products)
        echelon = self.echelons[name]
        where = {"site": echelon["sites"], "product": products}
        # Salvage above the cost of supply would be a profit without end, unless supply is limited.
        endless = "supply" in echelon and "max" not in echelon["supply"] and self.chance(0.9)
        lowest = 0 if endless else self.pick(0, -3, -15)
        echelon["disposal"] = disposal = {"products": products, "cost": self.value(lowest, 5, period=True, **where)}
        if self.chance(0.4):
            disposal["recovery_target"] = self.value(0.1, 1, 0.3, macro=True, **where)
        if self.extra(0.3):
            disposal["emissions"] = self.value(0, 3, period=True, **where)
        if self.capped and self.extra(0.2):
            disposal["max"] = self.value(3, 30, site=echelon["sites"], period=True)
        if self.capped and self.extra(0.2):
            disposal["product_max"] = self.value(2, 20, period=True, **where)

    def dress(self, name, echelon):
        sites = echelon["sites"]
        where = {"site": sites, "period": True}
        recipes = [recipe for recipe in self.bom.values() if recipe["at"] == name]
        here = sorted(
            {p for flow in self.flows.values() if name in (flow["from"], flow["to"]) for p in flow["products"]}
        )
        echelon["fixed_cost"] = self.value(10, 250, 0.1, site=sites)
        if self.chance(0.15):
            echelon["open"] = sites[:1]
        if len(sites) > 1 and self.chance(0.08):
            echelon["closed"] = sites[-1:]
        if self.chance(0.1):
            echelon["min_open"] = max(1, len(sites) - 1)
        elif self.chance(0.15):
            echelon["max_open"] = 1
        if self.chance(0.2):
            self.flow(name, name, here[: self.pick(1, 3)])
        for key in ["throughput"] + ["production"] * bool(recipes):
            if self.chance(0.08):
                echelon[key] = {"min": self.value(1, 8, 0.3, **where)}
            if self.capped and self.chance(0.3):
                echelon.setdefault(key, {})["max"] = self.value(10, 70, **where)
        if self.chance(0.6):
            self.storage(echelon, here)
        if recipes and self.capped and self.extra(0.25):
            echelon["resources"] = {"hours": self.value(10, 60, **where)}
            for recipe in recipes[: self.pick(1, 3)]:
                recipe["uses"] = {"hours": self.value(0.5, 2, 0.1, **where)}
        if self.extra(0.3):
            echelon["operating_cost"] = self.value(0, 90, site=sites, macro=True)
        if not self.cyclic and self.extra(0.35):
            echelon["opening"] = "staged"
            if self.chance(0.6):
                echelon["closing_cost"] = self.value(0, 20, 0.3, site=sites, macro=True)
                echelon["fixed_cost"] = self.value(0, 40, site=sites)
                echelon["operating_cost"] = self.value(10, 200, site=sites, macro=True)
        if self.extra(0.25):
            keys = ["throughput", *["production"] * bool(recipes), *(k for k in ("supply", "storage") if k in echelon)]
            echelon["sizes"] = {
                size: {
                    "fixed_cost": self.value(10 * scale, 40 * scale, site=sites),
                    "operating_cost": self.value(0, 10 * scale, site=sites, macro=True),
                    **{key: self.value(6 * scale, 20 * scale, **where) for key in keys if self.chance(limited)},
                }
                for size, scale, limited in (("small", 1, 0.7), ("large", 3, 0.5 * self.capped))
            }

    def storage(self, echelon, products):
        sites = echelon["sites"]
        echelon["storage"] = storage = {"cost": self.value(0, 2, 0.15, site=sites, period=True)}
        where = {"site": sites, "product": [self.pick(*products)]}
        if self.capped and self.chance(0.5):
            storage["capacity"] = self.value(8, 60, site=sites, period=True)
        if self.capped and self.extra(0.2):
            storage["product_capacity"] = self.value(5, 20, period=True, **where)
        if not self.cyclic and self.chance(0.25):
            storage["initial"] = self.value(1, self.pick(8, 8, 100), 0.3, **where)
        if self.extra(0.12):
            storage["safety_stock"] = self.value(1, 4, 0.3, period=True, **where)
        if self.extra(0.15):
            storage["final"] = self.value(1, 5, 0.2, **where)

    def policy(self):
        spec, carbon, targets = self.spec, {}, {}
        if self.extra(0.3):
            spec["weight"] = self.value(0.2, 3, product=list(self.products))
        if self.extra(0.3):
            carbon["price"] = self.value(0.5, 4, macro=True)
        if self.capped and self.extra(0.25):
            carbon["cap"] = self.value(20, 150, macro=True)
        if "plants" in self.echelons and self.extra(0.15):
            targets["service_level"] = self.value(0.3, 0.95, 0.3, macro=True)
        if "sorters" in self.echelons and self.extra(0.2):
            targets["collection_rate"] = self.value(0.2, 0.8, 0.3, macro=True)
        if "remake" in self.bom and "ore" in self.products and self.extra(0.3):
            share = self.value(0.02, 0.3, 0.3, macro=True)
            targets["recycled_content"] = {"share": share, "recycled": ["scrap"], "virgin": ["ore"]}
        spec |= {key: section for key, section in (("carbon", carbon), ("targets", targets)) if section}


class _Awkward(Generator):
    TWISTS = ("salvage", "salvage", "resale", "rework", "free_goods", "shuttle", "shuttle", "cross_dock", "purge")

    def source(self):
        """The echelon that buys, and one of its products."""
        if "plants" not in self.echelons:
            self.echelons["sorters"].setdefault("supply", {"products": ["used"], "cost": 3})
        name = "plants" if "plants" in self.echelons else "sorters"
        return name, self.echelons[name], self.echelons[name]["supply"]["products"][0]

    def salvage(self):
        """What is bought sells off for nearly its price. Discounting, carbon or another site may tip the balance."""
        _, echelon, product = self.source()
        prices = {site: self.pick(2, 4, 8) for site in echelon["sites"]}
        values = {site: -price * self.pick(0.5, 0.9, 0.9, 1, 1.1) for site, price in prices.items()}
        echelon["supply"] |= {"cost": {"by": "site", "values": prices}, "emissions": 1}
        products = sorted({product, *echelon.get("disposal", {}).get("products", [])})
        echelon["disposal"] = {"products": products, "cost": {"by": "site", "values": values}}
        self.spec["time"]["discount_rate"] = self.pick(0, 0.08)
        if self.chance(0.4):
            self.spec.setdefault("carbon", {})["price"] = 1

    def resale(self):
        """One yard pays well. Something may limit what reaches it, far above the demand."""
        name, echelon, product = self.source()
        disposal = {"products": [product], "cost": {"by": "site", "values": {"Y": -9, "Z": 1}}}
        self.echelons["yards"] = yards = {"sites": ["Y", "Z"], "fixed_cost": self.pick(50, 9000), "disposal": disposal}
        self.flows["resale"] = flow = {"from": name, "to": "yards", "products": [product], "cost": 0.5}
        only_y = {"by": "site", "values": {"Y": 700}, "default": 0}
        limits = [
            (flow, "max", {"by": "to", "values": {"Y": 900, "Z": 1e12}}),
            (disposal, "product_max", only_y),
            (yards, "closed", ["Y"]),
            (yards, "max_open", 0),
            (echelon["supply"], "max", 800),
            (flow, "time", 1),
        ]
        section, key, value = self.pick(*limits)
        section[key] = value

    def rework(self):
        """Offcuts go back into the input that made them."""
        name, _, product = self.source()
        if recipes := [r for r in self.bom.values() if r["at"] == name and product in r["inputs"]]:
            recipes[0]["outputs"]["offcut"] = 0.25 * recipes[0]["inputs"][product]
            self.recipe("rework", name, {"offcut": 1}, {product: self.pick(0.5, 1)})
            self.echelons[name].setdefault("storage", {})

    def free_goods(self):
        name, echelon, _ = self.source()
        echelon["supply"]["cost"] = 0
        echelon.setdefault("storage", {})["cost"] = 0
        for recipe in self.bom.values():
            if recipe["at"] == name and self.chance(0.7):
                recipe["cost"] = 0

    def shuttle(self):
        """Cheap lanes within an echelon, beside a recovery target or a least throughput."""
        name = self.pick(*(name for name in ("plants", "depots", "sorters", "sorters") if name in self.echelons))
        echelon = self.echelons[name]
        products = sorted({p for flow in self.flows.values() if flow["from"] == name for p in flow["products"]})
        if name == "sorters":
            echelon["disposal"]["recovery_target"] = self.value(0.3, 0.9, 0.15, site=echelon["sites"], macro=True)
            products = echelon["disposal"]["products"]
            if self.chance(0.7):
                echelon.setdefault("storage", {"cost": 6})
        else:
            echelon["throughput"] = {"min": self.value(3, 12, 0.2, site=echelon["sites"], period=True)}
            echelon["min_open"], echelon["max_open"] = 1 + (len(echelon["sites"]) > 1), 3
        lateral = {"from": name, "to": name, "products": products, "cost": 0.1, "time": self.pick(*self.lags)}
        self.flows[f"within_{name}"] = lateral

    def cross_dock(self):
        """Goods can go from one echelon to another and back, or round three."""
        name = self.pick(*(name for name in ("plants", "sorters") if name in self.echelons))
        echelon = self.echelons[name]
        product = "scrap" if name == "sorters" else self.goods[0]
        self.echelons["docks"] = {"sites": ["K", "L"], "fixed_cost": 5, "storage": {"cost": 1}}
        way = [name, "docks", name]
        if name == "plants":
            echelon["throughput"] = {"min": self.value(3, 20, 0.2, site=echelon["sites"])}
            way[2:2] = ["depots"] * ("depots" in self.echelons)
        else:
            echelon["disposal"]["recovery_target"] = 0.6
            if self.chance(0.5):
                self.echelons["docks"]["disposal"] = {"products": [product], "recovery_target": 0.5}
            else:
                self.echelons["docks"]["supply"] = {"products": [product], "cost": 2, "max": 9}
        for source, target in itertools.pairwise(way):
            self.flows[f"{source}_to_{target}"] = {"from": source, "to": target, "products": [product], "cost": 0.1}

    def purge(self):
        """Recycled input can be bought, and run into goods or into waste."""
        if "make_good" not in self.bom:
            return
        plants = self.echelons["plants"]
        plants["supply"] |= {"products": sorted({*plants["supply"]["products"], "flake"}), "cost": 2}
        self.recipe("remould", "plants", {"flake": 3}, {"good": 1})
        self.recipe("purge", "plants", {"flake": 1}, {"flake": self.pick(0.1, 0.9), "dust": 0.1})
        plants["disposal"] = {"products": sorted({"dust", *plants.get("disposal", {}).get("products", [])})}
        content = {"share": self.value(0.1, 0.6, 0.2, macro=True), "recycled": ["flake"], "virgin": ["ore"]}
        self.spec.setdefault("targets", {})["recycled_content"] = content
