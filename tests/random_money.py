"""Draws a rule on any kind of cost, or on emissions: a least, a most, or a share of another kind either way.

Unlike those of `random_rules`, it may reward a cost that a plan could run up for nothing.
"""

from collections import Counter

from tests.reference.reading import Reading

_PAID_ONCE = ("fixed", "closing", "exclusion", "expansion", "residual")

_ENDLESS = ("supply", "production", "storage", "disposal", "carbon", "expansion")
"""Kinds that a plan can often run up at will."""


def money_rule(generator, favoured=()):
    """Its first sum is of one of the `favoured` kinds, if the spec has any."""
    pick, chance, spec = generator.pick, generator.chance, Reading(generator.spec)
    sizes = _sizes(spec)
    first = pick(*[key for key in sizes if key[0] == "cost" and key[1] in favoured] or sizes)
    rule, size = _terms(first), sizes[first]
    if chance(0.15) and (other := pick(*sizes))[0] == first[0] and other != first:
        rule["where"]["kind"].append(other[1])
    if chance(0.35):
        rule["each"] = ["macro"]
    elif chance(0.3):
        rule["where"]["macro"] = [pick(*spec.macros)]
    elif first[1] not in _PAID_ONCE:
        size *= len(spec.macros)
    side, usual = pick("min", "max"), size
    if chance(0.5) and sizes.keys() - {first}:
        second = pick(*(key for key in sizes if key != first))
        rule["per"], usual = _terms(second), abs(sizes[first] / sizes[second])
    low, high = (0.7, 8) if (side == "min") == (size > 0) else (0.05, 1.2)

    def limit():
        return float(f"{usual * low * (high / low) ** generator.random.random():.3g}")

    rule[side] = limit()
    if "each" in rule and chance(0.5):
        rule[side] = {"by": ["macro"], "values": {macro: limit() for macro in spec.macros}}
    if chance(0.45):
        rule["penalty"] = pick(0.3, 4, 40)
    return rule


def stretching_rule(generator, favoured=()):
    """It calls for several times as much of something as the demand does, by a least or by a share either way.

    Any bound that is derived for that activity then rests on this rule alone. It has a `favoured` kind on one side.
    """
    pick, spec = generator.pick, Reading(generator.spec)
    sizes = {key: size for key, size in _sizes(spec).items() if size > 0}
    raised, other = pick(*(key for key in sizes if key[1] in _ENDLESS)), pick(*sizes)
    if chosen := [key for key in sizes if key[0] == "cost" and key[1] in favoured]:
        raised, other = pick((pick(*chosen), other), (raised, pick(*chosen)))
    wanted = sizes[raised] * generator.random.uniform(3, 20)
    forms = [_terms(raised) | {"min": round(wanted, 3)}]
    if other != raised:
        forms.append(_terms(raised) | {"per": _terms(other), "min": float(f"{wanted / sizes[other]:.3g}")})
        forms.append(_terms(other) | {"per": _terms(raised), "max": float(f"{sizes[other] / wanted:.3g}")})
    return pick(*forms) | pick({}, {"each": ["macro"]}) | pick({}, {}, {"penalty": 400})


def _terms(key):
    return {"of": key[0], "where": {"kind": [key[1]]}}


def _sizes(spec):
    """Roughly what each kind of cost or emissions that the spec has comes to, in a macro period or else once."""
    sizes, goods = Counter(), 20 * sum(len(echelon["sites"]) for echelon in spec.customers.values())
    price = _mean(spec.spec.get("carbon", {}).get("price", 0))

    def book(kind, section, key, amount):
        sizes["cost", kind] += amount * _mean(section.get(key, 0))

    def activity(kind, section, amount):
        book(kind, section, "cost", amount)
        sizes["emissions", kind] += (emitted := amount * _mean(section.get("emissions", 0)))
        sizes["cost", "carbon"] += emitted * price

    for name, echelon in spec.facilities.items():
        for kind in ("fixed", "operating", "closing"):
            book(kind, echelon, f"{kind}_cost", 1)
        book("residual", echelon, "residual_value", -1)
        for kind, share in (("supply", 1), ("storage", 0.3), ("disposal", 0.3)):
            activity(kind, echelon.get(kind, {}), share * goods)
        for terms in echelon.get("expansion", {}).values():
            book("expansion", terms, "cost", goods)
        for recipe in spec.recipes(name).values():
            activity("production", recipe, goods)
            book("setup", recipe, "setup_cost", 1)
    for name in dict.fromkeys(flow["name"] for flow, *_ in spec.lanes):
        activity("transport", spec.flows[name], goods)
        book("transport", spec.flows[name], "fixed_cost", 2)
        book("transport", spec.flows[name].get("vehicle", {}), "cost", 3)
    for echelon in spec.customers.values():
        book("exclusion", echelon, "exclusion_cost", 1)
        book("uncollected", echelon, "uncollected_cost", 0.1 * goods)
        if "demand" in echelon:
            book("unmet", echelon, "unmet_cost", 0.2 * goods)
            book("revenue", echelon, "price", -goods)
    return {key: size for key, size in sizes.items() if size}


def _mean(value):
    if not isinstance(value, dict):
        return value
    cells = [value["values"]] if "values" in value else value.values()
    return sum(map(_mean, cells)) / len(cells)
