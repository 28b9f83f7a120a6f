"""Draws one entry of `rules` for a random spec. It selects something, and its limit is near enough to bind often."""

from itertools import product as every

from tests.reference.reading import Reading, has_index

USUAL = {"bought": 50, "runs": 15, "shipped": 25, "stock": 12, "disposed": 12, "unmet": 12, "emissions": 50, "cost": 90}
"""Roughly what each quantity comes to at one echelon in one macro period."""

PADDED = {"transport", "setup", "carbon"}
"""Kinds that an empty vehicle or an idle setup could swell. No rule rewards that."""


def random_rule(generator):
    pick, chance, sample = generator.pick, generator.chance, generator.random.sample
    spec = Reading(generator.spec)
    cells = {of: found for of, found in _cells(spec).items() if found}
    of = pick(*cells, *["shipped"] * ("shipped" in cells), "cost")
    side, shares = pick("min", "max", "min" if of in ("stock", "runs") else "max"), chance(0.35) and of != "open"
    exact = (side == "min" or shares) and of in ("cost", "emissions")
    found = [cell for cell in cells[of] if not (exact and cell["kind"] in PADDED)]
    if not found:
        return random_rule(generator)

    anchor = pick(*found)  # every filter keeps this cell
    rule, where = {"of": of}, {}
    if chance(0.75):
        names = sorted({anchor["at"], pick(*found)["at"] if chance(0.3) else anchor["at"]})
        rule["at"], found = names if names[1:] or chance(0.5) else names[0], [c for c in found if c["at"] in names]
    labels = {index: sorted({cell[index] for cell in found}) for index in anchor if index not in ("at", "distance")}
    kinds = labels.get("kind")
    for index in labels:
        if chance(0.6 if index == "kind" else 0.25) or (exact and index == "kind"):
            where[index] = sorted({anchor[index], pick(*labels[index])})
    if of == "shipped" and all("distance" in cell for cell in found) and chance(0.7):
        where["max_distance"] = round(anchor["distance"]) + 1.5
    indices = [index for index in labels if index != "kind" or side == "max"]
    each = sample(indices, min(len(indices), pick(0, 1, 1, 2)))
    if shares and not where and not each:
        where["macro"] = [anchor["macro"]]
    rule |= {key: terms for key, terms in (("where", where), ("each", each)) if terms}

    if shares:
        rule["per"] = {"each": each[1:]} if each and (not where or chance(0.5)) else {}
        rule["per"] |= {"where": {"kind": kinds}} if exact else {}
        if "bought" in cells and set(each) <= {"macro"} and chance(0.4):
            rule["per"] = {"of": "bought", "at": sorted({cell["at"] for cell in cells["bought"]})}
        low, high = (0.4, 0.9) if side == "min" else (0.1, 0.6)
    elif of != "open":
        size = USUAL[of] * len(spec.macros) ** ("macro" not in (*each, *where))
        size *= 0.6 ** len({*each, *where} - {"macro"})
        low, high = (0.5 * size, 2 * size) if side == "min" else (0.1 * size, 0.7 * size)
    if of == "open":
        rule[side] = pick(0, 1) if side == "max" else 1 if "site" in (*each, *where) else 2
    else:
        rule[side] = generator.value(low, high, **{index: labels[index] for index in each if index in spec.when(0)})
        if side == "min" and not shares and chance(0.3):
            rule["max"] = round(1.2 * high, 2)
    if chance(0.8 if side == "min" or of == "cost" else 0.45):
        rule["penalty"] = {"cost": pick(0.2, 3), "open": pick(20, 300)}.get(of, pick(1, 8, 50))
    return rule


def _cells(spec):
    """For each quantity, the labels at which it may be above 0."""
    cells = {of: [] for of in ("open", *USUAL)}

    def add(of, at, lag=0, scales=("macro", "micro"), **labels):
        for t, values in every(spec.periods, every(*labels.values())):
            if spec.later(t, lag) is not None:
                when = {scale: spec.when(t)[scale] for scale in scales}
                cells[of].append({"at": at, **dict(zip(labels, values, strict=True)), **when})

    def book(at, kind, section, cost="cost", emissions="emissions"):
        for of, key in (("cost", cost), ("emissions", emissions)):
            if section.get(key):
                add(of, at, scales=["macro"], kind=[kind])
        if section.get(emissions) and spec.spec.get("carbon", {}).get("price"):
            add("cost", at, scales=["macro"], kind=["carbon"])

    for flow, _, _, ends, lag in spec.lanes:
        length = {"distance": [spec.distance(flow, ends)]} if "distance" in flow or "locations" in spec.spec else {}
        add("shipped", flow["name"], lag, **{end: [ends[end]] for end in ends}, product=flow["products"], **length)
    for flow in spec.flows.values():
        book(flow["from"], "transport", flow)
    for name, echelon in spec.facilities.items():
        sites = echelon["sites"]
        add("open", name, scales=["macro"], site=sites)
        for of, key in (("bought", "supply"), ("disposed", "disposal")):
            add(of, name, site=sites, product=echelon.get(key, {}).get("products", []))
        if "storage" in echelon:
            held = [p for p in spec.products if all(spec.earliest[(name, s), p, "in"] in spec.periods for s in sites)]
            add("stock", name, site=sites, product=held)
        for title, recipe in spec.recipes(name).items():
            add("runs", title, recipe.get("time", 0), site=sites)
            book(name, "production", recipe)
            book(name, "setup", recipe, "setup_cost", None)
        for kind in ("supply", "storage", "disposal"):
            book(name, kind, echelon.get(kind, {}))
        for kind in ("fixed", "operating", "closing"):
            book(name, kind, echelon, f"{kind}_cost")
        for terms in echelon.get("expansion", {}).values():
            book(name, "expansion", terms)
    for name, echelon in spec.customers.items():
        for kind, key in (("unmet", "unmet_cost"), ("uncollected", "uncollected_cost"), ("revenue", "price")):
            book(name, kind, echelon, key)
        scales = ["macro", *["micro"] * has_index(echelon.get("demand"), "micro")]
        for site, product in every(
            echelon["sites"] if name == "markets" and "unmet_cost" in echelon else (), spec.products
        ):
            if all(0 < spec.get(echelon, "demand", t=t, site=site, product=product) < 1e9 for t in spec.periods):
                add("unmet", name, scales=scales, site=[site], product=[product])
    return cells
