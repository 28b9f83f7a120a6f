"""What one facility buys, makes, holds and disposes of, and its limits."""

from itertools import product as every
from math import inf

from pyscipopt import quicksum


def add_facility(mip, name, echelon, site, sizes, added):
    """`added` has, for each limit that can be expanded, what it is raised by in each macro period."""
    place, model, sums, total = (name, site), mip.model, mip.sums, mip.total
    supply, storage, disposal = (echelon.get(key, {}) for key in ("supply", "storage", "disposal"))
    content = mip.spec.get("targets", {}).get("recycled_content", {})
    is_open = [mip.open[place][t // mip.n] for t in mip.periods]
    for t, (title, recipe) in every(mip.periods, mip.recipes(name).items()):
        if (end := mip.later(t, recipe.get("time", 0))) is None:
            mip.enter("runs", title, t, 0, site=site)
            continue
        needs = [is_open[t], is_open[end]]
        if setup := mip.get(recipe, "setup_cost", t=t, site=site):
            needs.append(mip.switch(needs))
            mip.pay("setup", place, t, needs[-1] * setup)
        runs = mip.activity("production", place, recipe, t, needs, site=site)
        mip.enter("runs", title, t, runs, site=site)
        sums["production", place, t].append(runs)
        for resource in recipe.get("uses", {}):
            sums["uses", resource, place, t].append(runs * mip.get(recipe["uses"], resource, t=t, site=site))
        counts = any((place, product) in mip.wanted for product in recipe["outputs"])
        for product, quantity in recipe["inputs"].items():
            sums["used", place, product, t].append(runs * quantity)
            for kind in ("recycled", "virgin"):
                if product in content.get(kind, []) and name in content.get("at", [name]) and counts:
                    sums[kind, t // mip.n].append(runs * max(0, quantity - recipe["outputs"].get(product, 0)))
        for product, quantity in recipe["outputs"].items():
            sums["in", place, product, end].append(runs * quantity)
            sums["new", place, product, end].append(runs * max(0, quantity - recipe["inputs"].get(product, 0)))

    for product in mip.products:
        cell = {"site": site, "product": product}
        stock = [
            mip.activity("storage", place, storage, t, [is_open[t]], **cell)
            for t in mip.periods
            if "storage" in echelon
        ]
        start = stock[-1] if stock and mip.cyclic else is_open[0] * mip.get(storage, "initial", **cell)
        disposed = [model.addVar(ub=0) for _ in mip.periods]
        for t in mip.periods:
            change = total("in", place, product, t) - total("out", place, product, t)
            change -= total("used", place, product, t)
            sums["throughput", place, t] += sums["out", place, product, t]
            if product in supply.get("products", []):
                bought = mip.activity("supply", place, supply, t, [is_open[t]], **cell)
                mip.enter("bought", name, t, bought, **cell)
                sums["supply", place, t].append(bought)
                sums["new", place, product, t].append(bought)
                change += bought
            if product in disposal.get("products", []):
                disposed[t] = mip.activity("disposal", place, disposal, t, [is_open[t]], **cell)
                mip.enter("disposed", name, t, disposed[t], **cell)
                sums["disposal", place, t].append(disposed[t])
                mip.between(0, disposed[t], mip.get(disposal, "product_max", inf, t=t, **cell))
            sums["disposed", place, product, t].append(disposed[t])
            if stock and not mip.cyclic and t % mip.n == 0:
                sums["held" if t else "new", place, product, t].append(stock[t - 1] if t else start)
            if stock:
                change += (stock[t - 1] if t else start) - stock[t]
                least, most = mip.get(storage, "safety_stock", t=t, **cell), inf
                least = max(least, mip.get(storage, "final", **cell) * (t == mip.periods[-1]))
                mip.between(least, stock[t], most, is_open[t])
                mip.between(0, stock[t], mip.get(storage, "product_capacity", inf, t=t, **cell))
                mip.enter("stock", name, t, stock[t], **cell)
                sums["storage", place, t].append(stock[t] * mip.weight(product))
            model.addCons(change == disposed[t])
        for m in range(len(mip.macros)):
            if target := mip.get(disposal, "recovery_target", t=m * mip.n, **cell):
                handled = quicksum(total("in", place, product, t) for t in mip.within(m))
                model.addCons(quicksum(disposed[t] for t in mip.within(m)) <= (1 - target) * handled)

    for t in mip.periods:
        for key in ("supply", "production", "throughput", "storage", "disposal"):
            section, amount = echelon.get(key, {}), total(key, place, t)
            mip.between(mip.get(section, "min", t=t, site=site), amount, inf, is_open[t])
            if key in added:
                amount = amount - added[key][t // mip.n]
            mip.between(0, amount, mip.get(section, "capacity" if key == "storage" else "max", inf, t=t, site=site))
            for chosen, size in sizes:
                mip.between(0, amount, mip.get(size, key, inf, t=t, site=site), chosen)
        for resource in echelon.get("resources", {}):
            mip.between(0, total("uses", resource, place, t), mip.get(echelon["resources"], resource, t=t, site=site))
