"""Changes that make a random spec hard on a solver's proofs. Each takes the dice of the spec's own generator."""

from tests.random_additions import Additions
from tests.random_money import money_rule, stretching_rule
from tests.random_rules import random_rule
from tests.reference.reading import Reading


class Twists(Additions):
    """`like_years`, `quantity_rule` and `scenarios` suit any generator. The others need plants and markets."""

    def __init__(self, generator):
        super().__init__(generator)
        self.plants, self.markets = self.echelons.get("plants"), self.echelons.get("markets")
        self.macros = self.spec["time"]["macro"]

    def twisted(self, **chances):
        """The spec after these steps, each with its chance, in the order given."""
        for step, chance in chances.items():
            if self.chance(chance):
                getattr(self, step)()
        return self.spec | ({"rules": self.rules} if self.rules else {})

    def add_rule(self, rule):
        if "years" in self.spec["time"] and rule["of"] != "open" and self.chance(0.7):
            rule["all_years"] = self.chance(0.7)
        self.rules[name := f"rule_{len(self.rules)}"] = rule
        return name

    def capacities(self):
        """It takes several plants to meet the demand. The larger ones cost more, though not quite in proportion."""
        spec, sites = Reading(self.spec), self.plants["sites"]
        cells = [(site, good) for site in self.markets["sites"] for good in self.generator.goods]
        demand = sum(spec.get(self.markets, "demand", t=0, site=site, product=good) for site, good in cells) + 5
        shares = {site: self.random.uniform(0.08, 0.25) for site in sites}
        worth = demand * len(self.macros) * self.pick(1, 3, 8)
        most = {site: round(share * demand / spec.n, 2) for site, share in shares.items()}
        fixed = {site: round(share * worth * self.random.uniform(0.85, 1.15)) for site, share in shares.items()}
        self.plants["supply"]["max"] = {"by": ["site"], "values": most}
        self.plants["fixed_cost"] = {"by": ["site"], "values": fixed}

    def budget(self):
        """It pays for a few plants, and leaves enough over for a fraction of another."""
        prices = self.plants["fixed_cost"]["values"].values()
        most = round(self.random.uniform(*self.pick((0.15, 0.35), (0.35, 0.6), (0.35, 0.6))) * sum(prices), 1)
        self.markets.setdefault("unmet_cost", self.value(15, 70, site=self.markets["sites"]))
        self.rules["budget"] = {"of": "cost", "at": "plants", "where": {"kind": ["fixed"]}, "max": most}

    def few_sites(self):
        self.plants["max_open"] = self.pick(1, 1, 2)

    def carbon(self):
        """The price is far from 1, and the rates are such that the bill is like the other costs."""
        price = self.pick(0.004, 0.03, 25, 300)
        for section in self.some([self.plants["supply"], *self.flows.values()], 2):
            origins = {"from": self.echelons[section["from"]]["sites"]} if "from" in section else {}
            rates = self.value(0.3, 6, 0.1, **origins or {"site": self.plants["sites"]})
            section["emissions"] = _scaled(rates, 1 / price)
        self.spec["carbon"] = {"price": _scaled(self.value(0.7, 1.4, macro=True), price)}

    def outlet(self):
        """Plants can get rid of what they buy, so that a rule can call for more than the demand does."""
        disposal = self.plants.setdefault("disposal", {"products": [], "cost": self.pick(0, 0.5)})
        disposal["products"] = [*disposal["products"], *self.plants["supply"]["products"]]

    def setups(self):
        for recipe in self.some(Reading(self.spec).recipes("plants").values(), 1):
            recipe["setup_cost"] = self.value(5, 60, site=self.plants["sites"], macro=True)

    def exclusion(self):
        self.markets["exclusion_cost"] = self.value(50, 1500, site=self.markets["sites"])

    def prices(self):
        self.markets["price"] = self.value(5, 40, site=self.markets["sites"], product=self.generator.goods, macro=True)

    def stores(self):
        for echelon in self.some(self.facilities.values()):
            storage = echelon.setdefault("storage", {"cost": self.value(0.05, 2, 0.1, site=echelon["sites"])})
            goods = [
                p for flow in self.flows.values() if self.echelons[flow["from"]] is echelon for p in flow["products"]
            ]
            for key, most in (("initial", 60), ("final", 8)):
                if goods and not self.generator.cyclic and self.chance(0.4):
                    storage[key] = self.value(1, most, 0.2, site=echelon["sites"], product=[self.pick(*goods)])

    def delays(self):
        for section in self.some([*self.flows.values(), *self.spec["bom"].values()]):
            section["time"] = self.pick(*self.generator.lags[1:], 1)
        if "demand" in self.markets:
            self.markets.setdefault("unmet_cost", 60)

    def like_years(self):
        """The macro periods differ in length, and at least one has several years."""
        lengths = {macro: self.pick(1, 2, 3) for macro in self.macros} | {self.pick(*self.macros): self.pick(2, 4, 5)}
        self.spec["time"] |= {"years": {"by": ["macro"], "values": lengths}, "discount_rate": self.pick(0, 0.1, 0.3)}

    def unlimited_at_times(self):
        """Some customers take all that they can get, but only in some macro periods."""
        demand = {
            site: {good: {macro: self.random.randint(5, 40) for macro in self.macros} for good in self.generator.goods}
            for site in self.markets["sites"]
        }
        for site in self.some(demand, 2):
            for macro in self.some(self.macros, max(1, len(self.macros) - 1)):
                demand[site][self.pick(*demand[site])][macro] = "unlimited"
        self.markets["demand"] = {"by": ["site", "product", "macro"], "values": demand}
        self.prices()
        if self.chance(0.3):
            for flow in (flow for flow in self.flows.values() if flow["to"] == "markets"):
                flow["max"] = self.pick(30, 200)
        else:
            self.hold_supply(self.plants)

    def bought_capacity(self):
        """Plants start with little or no capacity, and may add any amount."""
        key, sites = self.pick("supply", "throughput"), self.plants["sites"]
        self.plants.setdefault(key, {})["max"] = self.pick(0, 0, 4)
        cost = self.value(*self.pick((0.5, 6), (2, 2.5), (2, 2.5)), site=sites, macro=True)
        terms = self.plants.setdefault("expansion", {})[key] = {"cost": cost}
        if self.chance(0.3):
            terms["operating_cost"] = self.value(0.1, 1, site=sites)

    def quantity_rule(self):
        self.add_rule(random_rule(self.generator))

    def money_rules(self):
        """The first is often on carbon, whose rate alone comes from two keys."""
        first, favoured = self.pick(money_rule, stretching_rule, stretching_rule), self.pick((), ["carbon"], ["carbon"])
        self.add_rule(first(self.generator, favoured))
        for _ in range(self.pick(0, 0, 1, 2) + (first is money_rule)):
            self.add_rule(money_rule(self.generator))

    def commitments(self):
        """A least spend in each macro period on what scenarios share. It is 0 until a scenario sets it."""
        kinds = self.pick(*[["expansion"]] * 3 * ("expansion" in self.plants), ["fixed"], ["fixed", "operating"])
        self.rules["spend"] = {"of": "cost", "where": {"kind": kinds}, "each": ["macro"], "min": 0}
        self.rules["spend"] |= {"penalty": self.pick(3, 30)} if "fixed" in kinds or self.chance(0.3) else {}

    def scenarios(self):
        """They differ in the size and timing of demand, and in the limits of rules."""
        self.spec["scenarios"], spend = {}, self.pick(100, 1000, 5000)
        for number, probability in enumerate(self.pick((0.5, 0.5), (0.1, 0.9), (0.2, 0.3, 0.5))):
            changes, factors = {}, {}
            for path in (f"echelons.{name}.demand" for name, echelon in self.echelons.items() if "demand" in echelon):
                factors[path] = self.pick(0.1, 0.5, 1, 1.5, 3)
                if self.chance(0.5):
                    shape = {macro: self.pick(0, 0.3, 1, 2) for macro in self.macros}
                    changes[f"{path}.times"] = {"by": ["macro"], "values": shape | {self.pick(*self.macros): 1}}
            for name, rule in self.rules.items():
                if name == "spend":
                    least = dict.fromkeys(self.macros, 0) | {
                        self.pick(*self.macros): self.random.randint(spend, 2 * spend)
                    }
                    changes["rules.spend.min"] = {"by": ["macro"], "values": least}
                elif len(sides := rule.keys() & {"min", "max"}) == 1 and self.chance(0.5):
                    (side,) = sides
                    changes[f"rules.{name}.{side}"] = _scaled(rule[side], self.pick(0.5, 2))
            self.spec["scenarios"][f"case_{number}"] = {"probability": probability, "set": changes, "scale": factors}


def _scaled(value, factor):
    if not isinstance(value, dict):
        return float(f"{value * factor:.4g}")
    return {key: cell if key == "by" else _scaled(cell, factor) for key, cell in value.items()}
