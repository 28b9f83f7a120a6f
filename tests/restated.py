"""The same problem in other words: other units, limits that cannot bind, other names and another order.

Each function takes a spec from `random_spec`, and gives a new one with the same optimum.
"""

import copy

from tests.reference.reading import KM_PER_MILE, listed

_MONEY = ("fixed_cost", "operating_cost", "closing_cost", "exclusion_cost", "setup_cost", "unmet_cost")
_MONEY += ("uncollected_cost", "price", "cost", "cost_per_distance", "residual_value")
_EXPANSION = {"max": 1, "cost": -1, "operating_cost": -1}  # the power of the unit in each


def _leaves(value, change):
    """An indexed value with `change(number, labels)` for each number."""

    def nested(values, by, labels):
        if not by:
            return values if values == "unlimited" else change(values, labels)
        return {label: nested(each, by[1:], labels | {by[0]: label}) for label, each in values.items()}

    if not isinstance(value, dict):
        return nested(value, [], {})
    return value | {"values": nested(value["values"], value["by"], {})}


def _times(value, factor):
    return _leaves(value, lambda number, _: number * factor)


def _by_product(value, factors, power):
    """A value that is already by product, or one that holds for all of `factors`, times each factor to the power."""
    if isinstance(value, dict) and "product" in value["by"]:
        return _leaves(value, lambda number, labels: number * factors[labels["product"]] ** power)
    by, values = (value["by"], lambda v: v["values"]) if isinstance(value, dict) else ([], lambda v: v)
    return {"by": ["product", *by], "values": {p: values(_times(value, f**power)) for p, f in factors.items()}}


def in_other_money(spec, factor):
    """Its optimum is `factor` times as much."""

    def visit(section):
        return {
            key: _times(value, factor) if key in _MONEY else visit(value) if isinstance(value, dict) else value
            for key, value in section.items()
        }

    spec = visit(spec)
    for rule in spec.get("rules", {}).values():
        _restate_rule(rule, lambda terms: factor if terms["of"] == "cost" else 1, factor)
    return spec


def _terms(rule):
    """A rule's sum, and that of its `per` if it has one."""
    return [rule, *({"of": rule["of"], "at": rule.get("at")} | rule["per"] for _ in rule.keys() & {"per"})]


def _restate_rule(rule, factor_of, money=1):
    """`factor_of(terms)` is how many times as large a sum has become."""
    part, whole, *_ = *map(factor_of, _terms(rule)), 1
    rule |= {key: _times(rule[key], part / whole) for key in ("min", "max") if key in rule}
    if "penalty" in rule:
        rule["penalty"] *= money / part


def _added_up(spec, terms):
    """The products or recipes that a rule's sum may add up."""
    if terms["of"] in ("open", "cost", "emissions"):
        return []
    if terms["of"] == "runs":
        return listed(terms.get("at") or list(spec["bom"]))
    return terms.get("where", {}).get("product", spec["products"])


def in_other_distances(spec):
    """Miles for kilometres, or kilometres for miles."""
    spec = copy.deepcopy(spec)
    was_miles = spec.setdefault("units", {}).get("distance") in ("mi", "mile", "miles")
    spec["units"]["distance"], factor = ("km", KM_PER_MILE) if was_miles else ("mile", 1 / KM_PER_MILE)
    powers = {"distance": 1, "max_distance": 1, "cost_per_distance": -1, "emissions_per_distance": -1}
    filters = [terms.get("where", {}) for rule in spec.get("rules", {}).values() for terms in _terms(rule)]
    for section in (*spec["flows"].values(), *(flow.get("vehicle", {}) for flow in spec["flows"].values()), *filters):
        section |= {key: _times(section[key], factor**power) for key, power in powers.items() if key in section}
    return spec


def _handled(spec, name):
    """The products that leave an echelon, and all that it has to do with."""
    echelon, flows = spec["echelons"][name], spec["flows"].values()
    out = {p for flow in flows if flow["from"] == name for p in flow["products"]}
    others = {p for flow in flows if flow["to"] == name for p in flow["products"]}
    others |= {p for r in spec["bom"].values() if r["at"] == name for p in (*r["inputs"], *r["outputs"])}
    return out, out | others | {p for key in ("supply", "disposal") for p in echelon.get(key, {}).get("products", ())}


def _sums(spec):
    """Each value that is a sum of quantities, or per unit of such a sum: its section, key, power and items."""
    for name, echelon in spec["echelons"].items():
        sections = {key: echelon.get(key, {}) for key in ("supply", "disposal", "throughput", "production", "storage")}
        out, held = _handled(spec, name)
        items = {key: sections[key].get("products", []) for key in ("supply", "disposal")}
        items |= {"throughput": sorted(out), "production": [r for r, at in spec["bom"].items() if at["at"] == name]}
        for key, each in items.items():
            yield from ((sections[key], limit, 1, each) for limit in ("min", "max") if limit in sections[key])
            yield from ((size, key, 1, each) for size in echelon.get("sizes", {}).values() if key in size)
            terms = echelon.get("expansion", {}).get(key, {})
            yield from ((terms, term, power, each) for term, power in _EXPANSION.items() if term in terms)
    targets = spec.get("targets", {})
    customers = [echelon for echelon in spec["echelons"].values() if "demand" in echelon]
    if "service_level" in targets:
        yield targets, "service_level", 0, [p for p in ("good", "other") if p in spec["products"] and customers]
    if content := targets.get("recycled_content"):
        yield content, "share", 0, content["recycled"] + content["virgin"]


def in_other_units(spec, draw):
    """Each product and each recipe is counted in a unit of its own, from `draw()`. So are weights.

    Products that a limit, a target or a rule adds up must keep one unit between them.
    """
    spec = copy.deepcopy(spec)
    groups = {item: {item} for item in (*spec["products"], *spec["bom"])}
    rules = spec.get("rules", {}).values()
    in_rules = [_added_up(spec, terms) for rule in rules for terms in _terms(rule)]
    for items in [items for *_, items in _sums(spec)] + in_rules:
        joined = set().union(*(groups[item] for item in items))
        groups |= dict.fromkeys(joined, joined)
    drawn = {first: draw() for first in sorted({min(group) for group in groups.values()})}
    factor = {item: drawn[min(group)] for item, group in groups.items()}
    heavier = draw()

    def rescale(section, products, amounts=(), rates=()):
        for keys, power in ((amounts, 1), (rates, -1)):
            for key in set(keys) & set(section):
                section[key] = _by_product(section[key], {p: factor[p] for p in products}, power)

    for section, key, power, items in _sums(spec):
        section[key] = _times(section[key], factor[items[0]] ** power if items else 1)
    for name, echelon in spec["echelons"].items():
        out, held = _handled(spec, name)
        rescale(echelon, sorted(held), ["demand", "min_delivery", "arisings", "min_collection"])
        rescale(echelon, sorted(held), rates=["unmet_cost", "price", "uncollected_cost"])
        for section in (echelon[key] for key in ("supply", "disposal") if key in echelon):
            rescale(section, section["products"], ["product_max"], ["cost", "emissions"])
        storage = echelon.get("storage", {})
        rescale(storage, sorted(held), ["product_capacity", "initial", "safety_stock", "final"], ["cost"])
        for section, key in [(storage, "capacity"), *((size, "storage") for size in echelon.get("sizes", {}).values())]:
            if key in section:
                section[key] = _times(section[key], heavier)
        terms = echelon.get("expansion", {}).get("storage", {})
        terms |= {key: _times(terms[key], heavier**power) for key, power in _EXPANSION.items() if key in terms}
    for name, recipe in spec["bom"].items():
        for side in ("inputs", "outputs"):
            recipe[side] = {p: amount * factor[p] / factor[name] for p, amount in recipe[side].items()}
        for section, key in [(recipe, "cost"), (recipe, "emissions"), (recipe.get("uses", {}), "hours")]:
            if key in section:
                section[key] = _times(section[key], 1 / factor[name])
    for flow in spec["flows"].values():
        rescale(flow, flow["products"], rates=["cost", "emissions", "cost_per_distance", "emissions_per_distance"])
        flow |= {key: _times(flow[key], heavier) for key in ("min", "max") if key in flow}
        rescale(flow, flow["products"], ["volume"])
        if "vehicle" in flow:
            flow["vehicle"]["capacity"] = _times(flow["vehicle"]["capacity"], heavier)
    for rule in rules:
        _restate_rule(rule, lambda terms: next((factor[item] for item in _added_up(spec, terms)), 1))
    spec["weight"] = _times(_by_product(spec.get("weight", 1), {p: factor[p] for p in spec["products"]}, -1), heavier)
    return spec


def with_slack_limits(spec, draw):
    """Where a maximum is not set, it may become `draw()`, which must be far above anything that flows."""
    spec = copy.deepcopy(spec)
    places = [(flow, "max") for flow in spec["flows"].values()] + [(spec.setdefault("carbon", {}), "cap")]
    for name, echelon in spec["echelons"].items():
        if echelon.get("kind") != "customer":
            makes = any(recipe["at"] == name for recipe in spec["bom"].values())
            places += [(echelon.setdefault(key, {}), "max") for key in ["throughput", *["production"] * makes]]
            keys = {"supply": "max", "disposal": "max", "storage": "capacity"}
            places += [(echelon[section], key) for section, key in keys.items() if section in echelon]
            places += [(terms, "max") for terms in echelon.get("expansion", {}).values()]
    for section, key in places:
        section.setdefault(key, draw())
    return spec


def with_endless_market(spec, demand):
    """The first market takes all that can be made, up to `demand`. None if the spec has no plants.

    Supply is limited, so that "unlimited" and any demand from 1e5 up have one optimum. It is not that of `spec`.
    """
    if "plants" not in spec["echelons"]:
        return None
    spec = copy.deepcopy(spec)
    market = spec["echelons"]["markets"]
    spec["echelons"]["plants"]["supply"].setdefault("max", 50)
    spec["echelons"]["plants"].get("expansion", {}).get("supply", {}).setdefault("max", 50)
    if "rules" in spec:  # those on unmet demand would tell one demand from another
        rules = spec["rules"].items()
        spec["rules"] = {name: r for name, r in rules if "unmet" not in (r["of"], *r.get("where", {}).get("kind", ()))}
    spec.get("targets", {}).pop("service_level", None)
    if remake := spec["bom"].get("remake"):  # or the loop could gain goods, and fill any demand
        remake["outputs"] = dict.fromkeys(remake["outputs"], 0.2)
    goods = [product for product in ("good", "other") if product in spec["products"]]
    wanted = {site: dict.fromkeys(goods, 20 if at else demand) for at, site in enumerate(market["sites"])}
    market |= {"demand": {"by": ["site", "product"], "values": wanted}, "unmet_cost": 0, "price": 49.1}
    return spec


def with_separate_years(spec, random):
    """Macro periods of unequal `years`, with no stock, lag, staged opening or round trip to join one year to the next.

    Its optimum is not that of `spec`. `min_collection` goes too, as it may start late in the first year alone.
    """
    spec = copy.deepcopy(spec)
    spec["time"] |= {"years": [random.randint(2, 3) for _ in spec["time"]["macro"]], "discount_rate": 0.1}
    spec["time"]["years"][random.randrange(len(spec["time"]["macro"]))] += 1
    spec["flows"] = {name: flow for name, flow in spec["flows"].items() if flow["from"] != flow["to"]}
    for section in (*spec["flows"].values(), *spec["bom"].values()):
        section.pop("time", None)
    for echelon in spec["echelons"].values():
        for key in ("storage", "opening", "min_collection"):
            echelon.pop(key, None)
    return spec


def renamed_and_reordered(spec, random):
    """Periods keep their order, as it has a meaning."""
    names = [*spec["products"], *spec["echelons"], *spec["bom"], *spec["flows"], *"ABCD", "small", "large", "hours"]
    names += spec.get("rules", {})
    new = {name: f"n{random.randrange(10**9)} é" for name in names}

    def visit(value, key=""):
        if isinstance(value, dict):
            return {new.get(k, k): visit(value[k], k) for k in random.sample(list(value), len(value))}
        if isinstance(value, list):
            items = [visit(item, "pair") for item in value]
            return items if key in ("by", "macro", "micro", "pair") else random.sample(items, len(items))
        return new.get(value, value) if isinstance(value, str) else value

    return visit(spec)
