"""What one facility buys, makes, holds and disposes of, and its limits."""

from itertools import product as every
from math import inf

from tests.reference.linear import add_up


def add_facility(mip, name, echelon, site, sizes, added):
    """`added` has, for each limit that can be expanded, what it is raised by in each year."""
    place, model = (name, site), mip.model
    for t, (title, recipe) in every(mip.periods, mip.recipes(name).items()):
        _add_runs(mip, place, title, recipe, t)
    for product in mip.handled(name):
        if "storage" in echelon:
            _add_stock(mip, place, echelon["storage"], product)
        _add_balance(mip, place, echelon, product)
    for t in mip.periods:
        for key in ("supply", "production", "throughput", "storage", "disposal"):
            section, amount = echelon.get(key, {}), mip.total(key, place, t)
            if least := mip.get(section, "min", t=t, site=site):
                model.at_most(least * mip.is_open(place, t), amount)
            if key in added:
                amount = amount - added[key][t // mip.n]
            model.at_most(amount, mip.get(section, "capacity" if key == "storage" else "max", inf, t=t, site=site))
            for chosen, size in sizes:
                model.at_most(amount, mip.get(size, key, inf, t=t, site=site), when=chosen)
        for resource in echelon.get("resources", {}):
            most = mip.get(echelon["resources"], resource, t=t, site=site)
            model.at_most(mip.total("uses", resource, place, t), most)


def _add_runs(mip, place, title, recipe, t):
    (name, site), sums, end = place, mip.sums, mip.later(t, recipe.get("time", 0))
    needs = [mip.is_open(place, t), mip.is_open(place, end)]
    if setup := mip.get(recipe, "setup_cost", t=t, site=site):
        needs.append(mip.switch(("setup", place, title), t, needs))
    mip.pay("setup", place, t, needs[-1] * setup)
    runs = mip.activity("production", place, recipe, t, needs, title, site=site)
    if setup and mip.rewards(name, ("cost", "setup")):
        mip.model.at_most(mip.sliver * needs[-1], runs)
    mip.enter("runs", title, t, runs, site=site)
    sums["production", place, t].append(runs)
    for resource in recipe.get("uses", {}):
        sums["uses", resource, place, t].append(runs * mip.get(recipe["uses"], resource, t=t, site=site))
    content = mip.spec.get("targets", {}).get("recycled_content", {})
    counts = name in content.get("at", [name]) and any((place, product) in mip.wanted for product in recipe["outputs"])
    for product, quantity in recipe["inputs"].items():
        sums["used", place, product, t].append(runs * quantity)
        for kind in ("recycled", "virgin"):
            if counts and product in content.get(kind, []):
                sums[kind, t // mip.n].append(runs * max(0, quantity - recipe["outputs"].get(product, 0)))
    for product, quantity in recipe["outputs"].items():
        mip.land(("in", place, product), end, runs * quantity)
        mip.land(("new", place, product), end, runs * max(0, quantity - recipe["inputs"].get(product, 0)))


def _add_stock(mip, place, storage, product):
    cell = {"site": place[1], "product": product}
    initial = mip.is_open(place, 0) * mip.get(storage, "initial", **cell)
    mip.land(("stock before", place, product), 0, initial)
    mip.land(("new", place, product), 0, initial)
    for t in mip.periods:
        stock = mip.activity("storage", place, storage, t, [mip.is_open(place, t)], **cell)
        mip.sums["stock after", place, product, t].append(stock)
        mip.land(("stock before", place, product), mip.later(t, 1), stock)
        if not mip.cyclic and (t + 1) % mip.n == 0:
            mip.land(("held", place, product), mip.later(t, 1), stock)
        final = mip.get(storage, "final", **cell) if t == mip.periods[-1] else 0
        if least := max(final, mip.get(storage, "safety_stock", t=t, **cell)):
            mip.model.at_most(least * mip.is_open(place, t), stock)
        mip.model.at_most(stock, mip.get(storage, "product_capacity", inf, t=t, **cell))
        mip.enter("stock", place[0], t, stock, **cell)
        mip.sums["storage", place, t].append(stock * mip.weight(product))


def _add_balance(mip, place, echelon, product):
    cell, sums, disposal = {"site": place[1], "product": product}, mip.sums, echelon.get("disposal", {})

    def total(periods, *keys):
        return add_up(mip.total(key, place, product, t) for key in keys for t in periods)

    for t in mip.periods:
        sums["throughput", place, t] += sums["out", place, product, t]
        for of, key in (("bought", "supply"), ("disposed", "disposal")):
            if product in echelon.get(key, {}).get("products", []):
                amount = mip.activity(key, place, echelon[key], t, [mip.is_open(place, t)], **cell)
                mip.enter(of, place[0], t, amount, **cell)
                sums[key, place, t].append(amount)
                sums[of, place, product, t].append(amount)
        sums["new", place, product, t] += sums["bought", place, product, t]
        if product in disposal.get("products", []):
            mip.model.at_most(total([t], "disposed"), mip.get(disposal, "product_max", inf, t=t, **cell))
        mip.model.equal(
            total([t], "stock before", "in", "bought"), total([t], "out", "used", "disposed", "stock after")
        )
    for m in range(len(mip.macros)):
        if target := mip.get(disposal, "recovery_target", t=m * mip.n, **cell):
            mip.model.at_most(total(mip.within(m), "disposed"), (1 - target) * total(mip.within(m), "in"))
