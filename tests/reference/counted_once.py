"""The rows that stop a recovery target or a least throughput from being met by sending goods round in a circle."""

from collections import defaultdict
from itertools import product as every

from tests.reference.linear import BINARY, add_up
from tests.reference.reading import reached_by


def add_pooled_recovery(mip, product):
    macros, links = range(len(mip.macros)), {(a[0], b[0]) for a, b in _steps(mip, product)}
    target = {
        ((name, site), m): mip.get(e["disposal"], "recovery_target", t=m * mip.n, site=site, product=product)
        for name, e in mip.facilities.items()
        if product in e.get("disposal", {}).get("products", [])
        for site, m in every(e["sites"], macros)
    }
    targeted = {place[0] for (place, _), share in target.items() if share}
    joined = {
        (a, b) for a, b in every(targeted, targeted) if b in reached_by(links, {a}) or a in reached_by(links, {b})
    }
    for pool in {frozenset(reached_by(joined, {name}) | {name}) for name in targeted}:
        inside = pool | {name for name in reached_by(links, pool) if reached_by(links, {name}) & pool}
        remade = any(
            product in r["inputs"] and product in r["outputs"] for name in pool for r in mip.recipes(name).values()
        )
        if not remade and not reached_by(links, pool) & pool:
            continue
        shares = {m: [t for (place, at), t in target.items() if at == m and place[0] in pool] for m in macros}
        lowest = min(share for each in shares.values() for share in each if share)
        excess = defaultdict(list)
        for m in macros:
            now, applies, parts = mip.within(m), any(shares[m]), defaultdict(float)
            for place in ((name, site) for name in inside for site in mip.facilities[name]["sites"]):
                share = (target[place, m] if place[0] in pool else min(shares[m])) if applies else lowest
                late = _arriving(mip, place, product, now, inside, only_late=True)
                parts["carried"] += (1 - share) * (late + mip.total("held", place, product, now[0]))
                parts["direct" if place[0] in pool else "between"] += (1 - share) * _entering(
                    mip, place, product, now, inside
                )
                if place[0] in pool:
                    parts["brought"] += (1 - share) * _arriving(mip, place, product, now, inside - pool)
                    parts["disposed"] += add_up(mip.total("disposed", place, product, t) for t in now if applies)
            for way in ("brought", "between"):
                excess[way].append(parts["disposed"] - parts["direct"] - parts[way])
                mip.model.at_most(excess[way][-1], parts["carried"])
        for each in excess.values():
            mip.model.at_most(add_up(each), 0)


def add_onward_throughput(mip, name, echelon, site):
    place, model, credit, circling = (name, site), mip.model, [], defaultdict(list)
    for product in mip.products:
        steps = _steps(mip, product)
        links = {(a[0], b[0]) for a, b in steps}
        ring = {other for other in reached_by(links, {name}) if name in reached_by(links, {other})}
        circle = {other for other in reached_by(steps, {place}) if place in reached_by(steps, {other})}
        for partner in {b[0] for a, b in steps if a == place and b in circle}:
            net = []
            for origin, destination, carried, t, _, _, sent in mip.moves:
                if carried == product and {origin, destination} <= circle:
                    if origin == place and destination[0] == partner:
                        net.append(sent)
                        circling[t].append(sent)
                    elif destination == place and origin[0] == partner:
                        net.append(-sent)
            gains, earned = model.variable(kind=BINARY), model.variable()
            mip.tie(earned, [gains])
            model.at_most(earned, add_up(net), when=gains)
            if len(ring) > 2:
                places = [(other, each) for other in ring for each in mip.facilities[other]["sites"]]
                model.at_most(earned, add_up(_entering(mip, at, product, mip.periods, ring) for at in places))
            credit.append(earned)
    short = [model.variable() for _ in mip.periods]
    for t in mip.periods:
        least = mip.get(echelon["throughput"], "min", t=t, site=site) * mip.open[place][t // mip.n]
        model.at_most(least, short[t] + mip.total("throughput", place, t) - add_up(circling[t]))
    model.at_most(add_up(short), add_up(credit))


def _steps(mip, product):
    """The lanes between facilities that carry a product."""
    inside = mip.facilities
    return {(a, b) for flow, a, b, *_ in mip.lanes if product in flow["products"] and {a[0], b[0]} <= set(inside)}


def _entering(mip, place, product, periods, inside):
    """What is new at a place, or comes from an echelon that is not `inside`."""
    others = set(mip.spec["echelons"]) - set(inside)
    return _arriving(mip, place, product, periods, others) + add_up(
        mip.total("new", place, product, t) for t in periods
    )


def _arriving(mip, place, product, periods, sources, only_late=False):
    """With `only_late`, just what was under way when its year began."""
    return add_up(
        sent
        for origin, destination, carried, _, arrival, late, sent in mip.moves
        if (destination, carried) == (place, product) and origin[0] in sources and arrival in periods
        and (late or not only_late)
    )  # fmt: skip
