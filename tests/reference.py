"""A second implementation of the spec format, in plain loops, to test the first against.

It reads the spec's dict itself and imports nothing from clsc. SCIP's indicator constraints tie activity to open
sites, so it derives no bounds. It knows no tables.
"""

from collections import defaultdict
from itertools import product as every
from math import asin, cos, inf, radians, sin, sqrt

from pyscipopt import Model, quicksum

ROOM = 1e5
"""Far above any quantity that the tests' specs have a use for."""


def reference_optimum(spec):
    """The least cost, or "infeasible" or "unbounded".

    SCIP can call a model with indicators optimal when it is unbounded, so every quantity is kept within some room. The
    spec is unbounded if, whatever the binaries cost, more room lowers the cost of the quantities.
    """

    def least(room, binaries_cost):
        model = Reference(spec, room).model
        if not binaries_cost:
            terms = model.getObjective().terms.items()
            model.setObjective(quicksum(c * term[0] for term, c in terms if len(term) and term[0].getUbOriginal() > 1))
        model.optimize()
        return model.getObjVal() if model.getStatus() == "optimal" else model.getStatus()

    optimum = least(ROOM, True)
    if isinstance(optimum, str):
        return optimum
    has_salvage = any(_has_negative(e.get("disposal", {}).get("cost", 0)) for e in spec["echelons"].values())
    return "unbounded" if has_salvage and least(4 * ROOM, False) < least(ROOM, False) - 1 else optimum


def _has_negative(value):
    if isinstance(value, dict | list):
        return any(map(_has_negative, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, str) and value < 0


class Reference:
    def __init__(self, spec, room):
        self.room = room
        self.spec, self.time, self.products = spec, spec.get("time", {}), spec["products"]
        self.macros, self.micros = (_labels(self.time.get(scale, 1)) for scale in ("macro", "micro"))
        self.n, self.cyclic = len(self.micros), self.time.get("cyclic", False)
        self.periods = range(len(self.macros) * self.n)
        self.model = Model()
        self.model.hideOutput()
        self.model.setParams({"numerics/feastol": 1e-8, "misc/allowstrongdualreds": False, "misc/usesymmetry": 0})
        self.model.setParam("misc/allowweakdualreds", False)  # dual reductions are unsafe with unbounded indicators
        self.cost, self.open, self.sums = [], {}, defaultdict(list)
        self.customers = {name: e for name, e in spec["echelons"].items() if e.get("kind") == "customer"}
        self.facilities = {name: e for name, e in spec["echelons"].items() if name not in self.customers}
        self.lanes = [lane for flow in spec["flows"].values() for lane in self.lanes_of(flow)]
        self.earliest, self.moves = self.earliest_periods(), []
        self.wanted = self.wanted_goods()

        sizes = {(name, s): self.add_site(name, e, s) for name, e in self.facilities.items() for s in e["sites"]}
        for name, echelon in self.customers.items():
            for site in echelon["sites"]:
                served = self.model.addVar(vtype="B", lb=0 if "exclusion_cost" in echelon else 1)
                self.open[name, site] = [served] * len(self.macros)
                self.pay((1 - served) * self.get(echelon, "exclusion_cost", site=site), 0)
        for lane in self.lanes:
            self.add_lane(*lane)
        for name, echelon in self.facilities.items():
            for site in echelon["sites"]:
                self.add_facility(name, echelon, site, sizes[name, site])
            for m in range(len(self.macros)):
                count = quicksum(self.open[name, site][m] for site in echelon["sites"])
                self.between(echelon.get("min_open", 0), count, echelon.get("max_open", inf))
        for name, echelon in self.customers.items():
            for site in echelon["sites"]:
                self.add_customer(name, echelon, site)
        for product in self.products:
            self.add_pooled_recovery(product)
        for name, echelon in self.facilities.items():
            for site in echelon["sites"] if "min" in echelon.get("throughput", {}) else ():
                self.add_onward_throughput(name, echelon, site)
        self.add_policy()
        self.model.setObjective(quicksum(self.cost))

    def get(self, section, key, default=0.0, t=None, **cell):
        value = section.get(key, default)
        if not isinstance(value, dict):
            return value
        if t is not None:
            cell |= {"macro": self.macros[t // self.n], "micro": self.micros[t % self.n]}
        found = value["values"]
        for index in [value["by"]] if isinstance(value["by"], str) else value["by"]:
            if isinstance(found, list):
                found = dict(zip(self.macros if index == "macro" else self.micros, found, strict=True))
            found = found.get(cell[index]) if found is not None else None
        return (value.get("default", default) if found is None else found) * self.get(value, "times", 1.0, **cell)

    def later(self, t, lag):
        return (t + lag) % len(self.periods) if self.cyclic else t + lag if t + lag in self.periods else None

    def within(self, m):
        return range(m * self.n, (m + 1) * self.n)

    def total(self, *key):
        return quicksum(self.sums[key])

    def weight(self, product):
        return self.get(self.spec, "weight", 1.0, product=product)

    def pay(self, amount, t):
        self.cost.append(amount * (1 + self.time.get("discount_rate", 0)) ** -(t // self.n))

    def activity(self, section, t, needs, **cell):
        """A quantity that has a cost and emissions, and is 0 unless all the binaries in `needs` are 1."""
        amount = self.model.addVar(ub=self.room)
        for binary in needs:
            self.model.addConsIndicator(amount <= 0, binary, activeone=False)
        self.pay(amount * self.get(section, "cost", t=t, **cell), t)
        self.sums["emitted", t // self.n].append(amount * self.get(section, "emissions", t=t, **cell))
        return amount

    def between(self, least, amount, most, when=None):
        """least <= amount <= most, always or only when a binary is 1."""
        if least > 0:
            self.model.addCons(amount + self.model.addVar(ub=0) >= least * (1 if when is None else when))
        if most < inf and amount.terms and when is None:
            self.model.addCons(amount <= most)
        elif most < inf and amount.terms:
            self.model.addConsIndicator(amount <= most, when)

    def distance(self, flow, ends):
        if "distance" in flow or "locations" not in self.spec:
            return self.get(flow, "distance", **ends)
        a, b = ({key: radians(angle) for key, angle in self.spec["locations"][site].items()} for site in ends.values())
        across = cos(a["lat"]) * cos(b["lat"]) * sin((a["lon"] - b["lon"]) / 2) ** 2
        return 2 * 6371.0088 * asin(sqrt(sin((a["lat"] - b["lat"]) / 2) ** 2 + across))

    def lanes_of(self, flow):
        origins, destinations = (self.spec["echelons"][flow[end]]["sites"] for end in ("from", "to"))
        pairs = [(a, b) for a, b in every(origins, destinations) if flow["from"] != flow["to"] or a != b]
        for a, b in flow.get("lanes", pairs):
            ends = {"from": a, "to": b}
            if self.distance(flow, ends) <= flow.get("max_distance", inf):
                yield flow, (flow["from"], a), (flow["to"], b), ends, int(self.get(flow, "time", **ends))

    def recipes(self, name):
        return [recipe for recipe in self.spec.get("bom", {}).values() if recipe["at"] == name]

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
                for recipe in self.recipes(name):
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
            for site, recipe in every(echelon["sites"], self.recipes(name)):
                steps += [(((name, site), a), ((name, site), b)) for a, b in every(recipe["inputs"], recipe["outputs"])]
        return wanted | _reached([step[::-1] for step in steps], wanted)

    def steps(self, product):
        """The lanes between facilities that carry a product."""
        inside = self.facilities
        return {(a, b) for flow, a, b, *_ in self.lanes if product in flow["products"] and {a[0], b[0]} <= set(inside)}

    def entering(self, place, product, periods, inside):
        """What is new at a place, or comes from an echelon that is not `inside`."""
        others = set(self.spec["echelons"]) - set(inside)
        return self.arriving(place, product, periods, others) + quicksum(
            self.total("new", place, product, t) for t in periods
        )

    def arriving(self, place, product, periods, sources, left_in=None):
        return quicksum(
            sent
            for origin, destination, carried, t, arrival, sent in self.moves
            if (destination, carried) == (place, product) and origin[0] in sources and arrival in periods
            and (left_in is None or t in left_in)
        )  # fmt: skip

    def add_pooled_recovery(self, product):
        macros, links = range(len(self.macros)), {(a[0], b[0]) for a, b in self.steps(product)}
        target = {
            ((name, site), m): self.get(e["disposal"], "recovery_target", t=m * self.n, site=site, product=product)
            for name, e in self.facilities.items()
            if product in e.get("disposal", {}).get("products", [])
            for site, m in every(e["sites"], macros)
        }
        targeted = {place[0] for (place, _), share in target.items() if share}
        joined = {
            (a, b) for a, b in every(targeted, targeted) if b in _reached(links, {a}) or a in _reached(links, {b})
        }
        for pool in {frozenset(_reached(joined, {name}) | {name}) for name in targeted}:
            inside = pool | {name for name in _reached(links, pool) if _reached(links, {name}) & pool}
            remade = any(
                product in r["inputs"] and product in r["outputs"] for name in pool for r in self.recipes(name)
            )
            if not remade and not _reached(links, pool) & pool:
                continue
            shares = {m: [t for (place, at), t in target.items() if at == m and place[0] in pool] for m in macros}
            lowest = min(share for each in shares.values() for share in each if share)
            excess = defaultdict(list)
            for m in macros:
                now, applies, parts = self.within(m), any(shares[m]), defaultdict(float)
                for place in ((name, site) for name in inside for site in self.facilities[name]["sites"]):
                    share = (target[place, m] if place[0] in pool else min(shares[m])) if applies else lowest
                    late = self.arriving(place, product, now, inside, set(self.periods) - set(now))
                    parts["carried"] += (1 - share) * (late + self.total("held", place, product, now[0]))
                    parts["direct" if place[0] in pool else "between"] += (1 - share) * self.entering(
                        place, product, now, inside
                    )
                    if place[0] in pool:
                        parts["brought"] += (1 - share) * self.arriving(place, product, now, inside - pool)
                        parts["disposed"] += quicksum(self.total("disposed", place, product, t) for t in now if applies)
                for way in ("brought", "between"):
                    excess[way].append(parts["disposed"] - parts["direct"] - parts[way])
                    self.between(0, excess[way][-1] - parts["carried"], 0)
            for each in excess.values():
                self.between(0, quicksum(each), 0)

    def add_onward_throughput(self, name, echelon, site):
        place, model, credit, circling = (name, site), self.model, [], defaultdict(list)
        for product in self.products:
            steps = self.steps(product)
            links = {(a[0], b[0]) for a, b in steps}
            ring = {other for other in _reached(links, {name}) if name in _reached(links, {other})}
            circle = {other for other in _reached(steps, {place}) if place in _reached(steps, {other})}
            for partner in {b[0] for a, b in steps if a == place and b in circle}:
                net = []
                for origin, destination, carried, t, _, sent in self.moves:
                    if carried == product and {origin, destination} <= circle:
                        if origin == place and destination[0] == partner:
                            net.append(sent)
                            circling[t].append(sent)
                        elif destination == place and origin[0] == partner:
                            net.append(-sent)
                gains, earned = model.addVar(vtype="B"), model.addVar(ub=self.room)
                model.addConsIndicator(earned - quicksum(net) <= 0, gains)
                model.addConsIndicator(earned <= 0, gains, activeone=False)
                if len(ring) > 2:
                    places = [(other, each) for other in ring for each in self.facilities[other]["sites"]]
                    model.addCons(earned <= quicksum(self.entering(at, product, self.periods, ring) for at in places))
                credit.append(earned)
        short = [model.addVar() for _ in self.periods]
        for t in self.periods:
            least = self.get(echelon["throughput"], "min", t=t, site=site) * self.open[place][t // self.n]
            model.addCons(short[t] + self.total("throughput", place, t) - quicksum(circling[t]) >= least)
        model.addCons(quicksum(short) <= quicksum(credit))

    def add_site(self, name, echelon, site):
        model, count = self.model, len(self.macros)
        bounds = {"lb": int(site in echelon.get("open", [])), "ub": int(site not in echelon.get("closed", []))}
        self.open[name, site] = state = [model.addVar(vtype="B", **bounds) for _ in range(count)]
        sizes = [(model.addVar(vtype="B"), size) for size in echelon.get("sizes", {}).values()]
        if sizes:
            model.addCons(quicksum(chosen for chosen, _ in sizes) == 1)  # a closed site's size costs nothing
        for m in range(count):
            before, t = state[m - 1] if m else 0, m * self.n
            if m and echelon.get("opening") != "staged":
                model.addCons(state[m] == before)
            elif m and "closing_cost" not in echelon:
                model.addCons(state[m] >= before)
            self.pay(self.at_least(before - state[m]) * self.get(echelon, "closing_cost", t=t, site=site), t)
            for chosen, rates in [(1, echelon), *sizes]:
                self.pay(self.at_least(state[m] - before + chosen - 1) * self.get(rates, "fixed_cost", site=site), t)
                self.pay(self.at_least(state[m] + chosen - 1) * self.get(rates, "operating_cost", t=t, site=site), t)
        return sizes

    def at_least(self, amount):
        positive = self.model.addVar(ub=1)
        self.model.addCons(positive >= amount)
        return positive

    def add_lane(self, flow, origin, destination, ends, lag):
        distance = self.distance(flow, ends)
        for t in self.periods:
            if (arrival := self.later(t, lag)) is None:
                continue
            needs, load = [self.open[origin][t // self.n], self.open[destination][arrival // self.n]], []
            least = self.get(flow, "min", t=t, **ends)
            if least:
                needs.append(self.model.addVar(vtype="B"))
            for product in flow["products"]:
                cell = {**ends, "product": product}
                sent = self.activity(flow, t, needs, **cell)
                self.pay(sent * distance * self.get(flow, "cost_per_distance", t=t, **cell), t)
                emitted = sent * distance * self.get(flow, "emissions_per_distance", t=t, **cell)
                self.sums["emitted", t // self.n].append(emitted)
                self.sums["out", origin, product, t].append(sent)
                self.sums["in", destination, product, arrival].append(sent)
                self.moves.append((origin, destination, product, t, arrival, sent))
                self.sums["between", origin, destination].append(sent)
                load.append(sent * self.weight(product))
            self.between(least, quicksum(load), inf, needs[-1])
            self.between(0, quicksum(load), self.get(flow, "max", inf, t=t, **ends))

    def add_facility(self, name, echelon, site, sizes):
        place, model, sums, total = (name, site), self.model, self.sums, self.total
        supply, storage, disposal = (echelon.get(key, {}) for key in ("supply", "storage", "disposal"))
        content = self.spec.get("targets", {}).get("recycled_content", {})
        is_open = [self.open[place][t // self.n] for t in self.periods]
        for t, recipe in every(self.periods, self.recipes(name)):
            if (end := self.later(t, recipe.get("time", 0))) is None:
                continue
            needs = [is_open[t], is_open[end]]
            if setup := self.get(recipe, "setup_cost", t=t, site=site):
                needs.append(model.addVar(vtype="B"))
                self.pay(needs[-1] * setup, t)
            runs = self.activity(recipe, t, needs, site=site)
            sums["production", place, t].append(runs)
            for resource in recipe.get("uses", {}):
                sums["uses", resource, place, t].append(runs * self.get(recipe["uses"], resource, t=t, site=site))
            counts = any((place, product) in self.wanted for product in recipe["outputs"])
            for product, quantity in recipe["inputs"].items():
                sums["used", place, product, t].append(runs * quantity)
                for kind in ("recycled", "virgin"):
                    if product in content.get(kind, []) and name in content.get("at", [name]) and counts:
                        sums[kind, t // self.n].append(runs * max(0, quantity - recipe["outputs"].get(product, 0)))
            for product, quantity in recipe["outputs"].items():
                sums["in", place, product, end].append(runs * quantity)
                sums["new", place, product, end].append(runs * max(0, quantity - recipe["inputs"].get(product, 0)))

        for product in self.products:
            cell = {"site": site, "product": product}
            stock = [self.activity(storage, t, [is_open[t]], **cell) for t in self.periods if "storage" in echelon]
            start = stock[-1] if stock and self.cyclic else is_open[0] * self.get(storage, "initial", **cell)
            disposed = [model.addVar(ub=0) for _ in self.periods]
            for t in self.periods:
                change = total("in", place, product, t) - total("out", place, product, t)
                change -= total("used", place, product, t)
                sums["throughput", place, t] += sums["out", place, product, t]
                if product in supply.get("products", []):
                    sums["supply", place, t].append(bought := self.activity(supply, t, [is_open[t]], **cell))
                    sums["new", place, product, t].append(bought)
                    change += bought
                if product in disposal.get("products", []):
                    disposed[t] = self.activity(disposal, t, [is_open[t]], **cell)
                    sums["disposal", place, t].append(disposed[t])
                    self.between(0, disposed[t], self.get(disposal, "product_max", inf, t=t, **cell))
                sums["disposed", place, product, t].append(disposed[t])
                if stock and not self.cyclic and t % self.n == 0:
                    sums["held" if t else "new", place, product, t].append(stock[t - 1] if t else start)
                if stock:
                    change += (stock[t - 1] if t else start) - stock[t]
                    least, most = self.get(storage, "safety_stock", t=t, **cell), inf
                    least = max(least, self.get(storage, "final", **cell) * (t == self.periods[-1]))
                    self.between(least, stock[t], most, is_open[t])
                    self.between(0, stock[t], self.get(storage, "product_capacity", inf, t=t, **cell))
                    sums["storage", place, t].append(stock[t] * self.weight(product))
                model.addCons(change == disposed[t])
            for m in range(len(self.macros)):
                if target := self.get(disposal, "recovery_target", t=m * self.n, **cell):
                    handled = quicksum(total("in", place, product, t) for t in self.within(m))
                    model.addCons(quicksum(disposed[t] for t in self.within(m)) <= (1 - target) * handled)

        for t in self.periods:
            for key in ("supply", "production", "throughput", "storage", "disposal"):
                section, amount = echelon.get(key, {}), total(key, place, t)
                self.between(self.get(section, "min", t=t, site=site), amount, inf, is_open[t])
                self.between(
                    0, amount, self.get(section, "capacity" if key == "storage" else "max", inf, t=t, site=site)
                )
                for chosen, size in sizes:
                    self.between(0, amount, self.get(size, key, inf, t=t, site=site), chosen)
            for resource in echelon.get("resources", {}):
                self.between(
                    0, total("uses", resource, place, t), self.get(echelon["resources"], resource, t=t, site=site)
                )

    def add_customer(self, name, echelon, site):
        place, model, sums, total = (name, site), self.model, self.sums, self.total
        served = self.open[place][0]
        for t, recipe in every(self.periods, self.recipes(name)):
            ((sold, per_run),) = recipe["inputs"].items()
            for product, quantity in recipe["outputs"].items():
                if (end := self.later(t, recipe.get("time", 0))) is not None:
                    sums["back", place, product, end].append(total("in", place, sold, t) * (quantity / per_run))
        for product, m in every(self.products, range(len(self.macros))):
            cell, start = {"site": site, "product": product}, m * self.n
            demand = self.get(echelon, "demand", t=start, **cell)
            arrived = quicksum(total("in", place, product, t) for t in self.within(m))
            unmet = model.addVar(ub=None if "unmet_cost" in echelon else 0)
            model.addCons(arrived + unmet == demand * served)
            self.pay(unmet * self.get(echelon, "unmet_cost", t=start, **cell), start)
            self.pay(-arrived * self.get(echelon, "price", t=start, **cell), start)
            sums["demand", m].append(demand)
            sums["delivered", m].append(arrived)

            waiting = 0
            lags = [lag for flow, origin, _, _, lag in self.lanes if origin == place and product in flow["products"]]
            for t in self.within(m):
                arising, back = self.get(echelon, "arisings", t=t, **cell), total("back", place, product, t)
                collected = total("out", place, product, t)
                left = model.addVar(ub=None if "uncollected_cost" in echelon or t < self.within(m)[-1] else 0)
                model.addCons(left == waiting + back + arising * served - collected)
                waiting = left
                sums["returns", m].append(back + arising)
                sums["collected", m].append(collected)
                if demand and t >= self.earliest[place, product, "in"]:
                    least = self.get(echelon, "min_delivery", t=t, **cell)
                    self.between(least, total("in", place, product, t), inf, served)
                if t >= self.earliest[place, product, "out"] and any(self.later(t, lag) is not None for lag in lags):
                    self.between(self.get(echelon, "min_collection", t=t, **cell), collected, inf, served)
            self.pay(waiting * self.get(echelon, "uncollected_cost", t=start, **cell), start)

        origins = list(dict.fromkeys(origin for _, origin, destination, _, _ in self.lanes if destination == place))
        if echelon.get("single_source") and origins:
            chosen = [model.addVar(vtype="B") for _ in origins]
            model.addCons(quicksum(chosen) <= 1)
            for origin, binary in zip(origins, chosen, strict=True):
                for sent in sums["between", origin, place]:
                    model.addConsIndicator(sent <= 0, binary, activeone=False)

    def add_policy(self):
        carbon, targets, total = self.spec.get("carbon", {}), self.spec.get("targets", {}), self.total
        for m in range(len(self.macros)):
            t = m * self.n
            self.pay(total("emitted", m) * self.get(carbon, "price", t=t), t)
            self.between(0, total("emitted", m), self.get(carbon, "cap", inf, t=t))
            inputs = total("recycled", m) + total("virgin", m)
            for part, whole, share in (
                ("delivered", total("demand", m), self.get(targets, "service_level", t=t)),
                ("collected", total("returns", m), self.get(targets, "collection_rate", t=t)),
                ("recycled", inputs, self.get(targets.get("recycled_content", {}), "share", t=t)),
            ):
                self.model.addCons(total(part, m) - share * whole == self.model.addVar())


def _reached(steps, starts):
    """Where one or more of the steps lead from the starts."""
    reached = {b for a, b in steps if a in starts}
    while more := {b for a, b in steps if a in reached} - reached:
        reached |= more
    return reached


def _labels(scale):
    return list(range(1, scale + 1)) if isinstance(scale, int) else scale
