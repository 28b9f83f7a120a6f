"""What a spec says, before there is any model: its values, its periods, its lanes and where goods can get to."""

from collections import defaultdict
from itertools import product as every
from math import asin, cos, inf, radians, sin, sqrt
from statistics import median

KM_PER_MILE = 1.609344


class Reading:
    def __init__(self, spec):
        self.spec, self.time, self.products = spec, spec.get("time", {}), spec["products"]
        self.macros, self.micros = (labels_of(self.time.get(scale, 1)) for scale in ("macro", "micro"))
        self.n, self.cyclic = len(self.micros), self.time.get("cyclic", False)
        self.periods = range(len(self.macros) * self.n)
        self.customers = {name: e for name, e in spec["echelons"].items() if e.get("kind") == "customer"}
        self.facilities = {name: e for name, e in spec["echelons"].items() if name not in self.customers}
        self.flows = {name: flow | {"name": name} for name, flow in spec.get("flows", {}).items()}
        self.lanes = [lane for flow in self.flows.values() for lane in self.lanes_of(flow)]
        self.earliest, self.wanted = self.earliest_periods(), self.wanted_goods()

    def get(self, section, key, default=0.0, t=None, **cell):
        value = section.get(key, default)
        if not isinstance(value, dict):
            return _number(value)
        if t is not None:
            cell |= self.when(t)
        found = value.get("values")
        for index in listed(value.get("by", [])):
            if isinstance(found, list):
                found = dict(zip(self.macros if index == "macro" else self.micros, found, strict=True))
            found = found.get(cell[index]) if found is not None else None
        times = self.get(value, "times", 1.0, **cell)
        return times and times * _number(value.get("default", default) if found is None else found)

    def when(self, t):
        return {"macro": self.macros[t // self.n], "micro": self.micros[t % self.n]}

    def later(self, t, lag):
        return (t + lag) % len(self.periods) if self.cyclic else t + lag if t + lag in self.periods else None

    def within(self, m):
        return range(m * self.n, (m + 1) * self.n)

    def weight(self, product):
        return self.get(self.spec, "weight", 1.0, product=product)

    def distance(self, flow, ends):
        if "distance" in flow or "locations" not in self.spec:
            return self.get(flow, "distance", **ends)
        a, b = ({key: radians(angle) for key, angle in self.spec["locations"][site].items()} for site in ends.values())
        across = cos(a["lat"]) * cos(b["lat"]) * sin((a["lon"] - b["lon"]) / 2) ** 2
        km = 2 * 6371.0088 * asin(sqrt(sin((a["lat"] - b["lat"]) / 2) ** 2 + across))
        in_miles = self.spec.get("units", {}).get("distance") in ("mi", "mile", "miles")
        return km / (KM_PER_MILE if in_miles else 1) * self.get(flow, "circuity", 1, **ends)

    def lanes_of(self, flow):
        origins, destinations = (self.spec["echelons"][flow[end]]["sites"] for end in ("from", "to"))
        pairs = [(a, b) for a, b in every(origins, destinations) if flow["from"] != flow["to"] or a != b]
        for a, b in flow.get("lanes", pairs):
            ends = {"from": a, "to": b}
            if self.distance(flow, ends) <= flow.get("max_distance", inf):
                yield flow, (flow["from"], a), (flow["to"], b), ends, int(self.get(flow, "time", **ends))

    def recipes(self, name):
        return {title: recipe for title, recipe in self.spec.get("bom", {}).items() if recipe["at"] == name}

    def handled(self, name):
        """The products that a facility echelon has anything to do with. It has no stock of any other."""
        echelon = self.facilities[name]
        named = {p for flow in self.flows.values() if name in (flow["from"], flow["to"]) for p in flow["products"]}
        named |= {
            p for r in self.recipes(name).values() for side in ("inputs", "outputs") for p in r[side] if r[side][p]
        }
        named |= {p for key in ("supply", "disposal") for p in echelon.get(key, {}).get("products", [])}
        levels = every(("initial", "safety_stock", "final"), echelon["sites"], self.products, self.periods)
        named |= {
            p for key, site, p, t in levels if self.get(echelon.get("storage", {}), key, t=t, site=site, product=p)
        }
        return [product for product in self.products if product in named]

    def median_amount(self):
        """Of all the demands and arisings that the spec states, or 100 if it states none."""
        amounts = []
        for echelon in self.customers.values():
            due = self.periods if has_index(echelon.get("demand"), "micro") else self.periods[:: self.n]
            for site, product in every(echelon["sites"], self.products):
                for key, periods in (("demand", due), ("arisings", self.periods)):
                    amounts += [self.get(echelon, key, t=t, site=site, product=product) for t in periods]
        return median([amount for amount in amounts if 0 < amount < inf] or [100])

    def earliest_periods(self):
        """ξ, for each site and product that is "in" there, or at a customer can go "out" as a return."""
        first = defaultdict(lambda: inf)
        steps = []  # what is reached, what it needs, and how long it takes
        for name, echelon in self.spec["echelons"].items():
            for site, product in every(echelon["sites"], self.products):
                cell, place = {"site": site, "product": product}, (name, site)
                if name in self.customers:
                    arising = [t for t in self.periods if self.get(echelon, "arisings", t=t, **cell)]
                    first[place, product, "out"] = min(arising, default=inf)
                else:
                    bought = product in echelon.get("supply", {}).get("products", [])
                    if bought or self.get(echelon.get("storage", {}), "initial", **cell):
                        first[place, product, "in"] = 0
                    steps.append(((place, product, "out"), [(place, product, "in")], 0))
                for recipe in self.recipes(name).values():
                    demand = (self.get(echelon, "demand", t=t, site=site, product=item)
                              for item, t in every(recipe["inputs"], self.periods))  # fmt: skip
                    if recipe["outputs"].get(product) and (name in self.facilities or any(demand)):
                        made = (place, product, "out" if name in self.customers else "in")
                        steps.append((made, [(place, item, "in") for item in recipe["inputs"]], recipe.get("time", 0)))
        for flow, origin, destination, _, lag in self.lanes:
            steps += [((destination, p, "in"), [(origin, p, "out")], lag) for p in flow["products"]]
        before = None
        while before != first:
            before = dict(first)
            for reached, needs, lag in steps:
                first[reached] = min(first[reached], max(first[need] for need in needs) + lag * (not self.cyclic))
        return defaultdict(lambda: inf, {key: 0 for key, t in first.items() if t < inf}) if self.cyclic else first

    def wanted_goods(self):
        """Each place and product from which something can get to a customer with demand."""
        wanted = {
            ((name, site), product)
            for name, echelon in self.customers.items()
            for site, product, t in every(echelon["sites"], self.products, self.periods)
            if self.get(echelon, "demand", t=t, site=site, product=product)
        }
        steps = [((a, p), (b, p)) for flow, a, b, *_ in self.lanes if a[0] in self.facilities for p in flow["products"]]
        for name, echelon in self.facilities.items():
            for site, recipe in every(echelon["sites"], self.recipes(name).values()):
                steps += [(((name, site), a), ((name, site), b)) for a, b in every(recipe["inputs"], recipe["outputs"])]
        return wanted | reached_by([step[::-1] for step in steps], wanted)


def reached_by(steps, starts):
    """Where one or more of the steps lead from the starts."""
    reached = {b for a, b in steps if a in starts}
    while more := {b for a, b in steps if a in reached} - reached:
        reached |= more
    return reached


def listed(value):
    return value if isinstance(value, list) else [value]


def has_index(value, index):
    return isinstance(value, dict) and (index in listed(value.get("by", [])) or has_index(value.get("times"), index))


def _number(value):
    if isinstance(value, str):
        return inf if value == "unlimited" else float(value.removesuffix("%")) / 100
    return value


def labels_of(scale):
    return list(range(1, scale + 1)) if isinstance(scale, int) else scale
