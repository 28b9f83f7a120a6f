"""What one customer receives and returns."""

from itertools import product as every
from math import inf

from pyscipopt import quicksum

from tests.reference.reading import has_index


def add_customer(mip, name, echelon, site):
    place, model, sums, total = (name, site), mip.model, mip.sums, mip.total
    served = mip.open[place][0]
    for t, recipe in every(mip.periods, mip.recipes(name).values()):
        ((sold, per_run),) = recipe["inputs"].items()
        for product, quantity in recipe["outputs"].items():
            if (end := mip.later(t, recipe.get("time", 0))) is not None:
                sums["back", place, product, end].append(total("in", place, sold, t) * (quantity / per_run))
    for product, m in every(mip.products, range(len(mip.macros))):
        cell, start = {"site": site, "product": product}, m * mip.n
        for periods in [[t] for t in mip.within(m)] if has_index(echelon.get("demand"), "micro") else [mip.within(m)]:
            _add_demand(mip, place, echelon, product, periods)

        waiting = 0
        lags = [lag for flow, origin, _, _, lag in mip.lanes if origin == place and product in flow["products"]]
        for t in mip.within(m):
            arising, back = mip.get(echelon, "arisings", t=t, **cell), total("back", place, product, t)
            collected = total("out", place, product, t)
            left = model.addVar(ub=None if "uncollected_cost" in echelon or t < mip.within(m)[-1] else 0)
            model.addCons(left == waiting + back + arising * served - collected)
            waiting = left
            sums["returns", m].append(back + arising)
            sums["collected", m].append(collected)
            if mip.get(echelon, "demand", t=t, **cell) and t >= mip.earliest[place, product, "in"]:
                least = mip.get(echelon, "min_delivery", t=t, **cell)
                mip.between(least, total("in", place, product, t), inf, served)
            if t >= mip.earliest[place, product, "out"] and any(mip.later(t, lag) is not None for lag in lags):
                mip.between(mip.get(echelon, "min_collection", t=t, **cell), collected, inf, served)
        mip.pay("uncollected", place, start, waiting * mip.get(echelon, "uncollected_cost", t=start, **cell))

    origins = list(dict.fromkeys(origin for _, origin, destination, _, _ in mip.lanes if destination == place))
    if echelon.get("single_source") and origins:
        chosen = [model.addVar(vtype="B") for _ in origins]
        model.addCons(quicksum(chosen) <= 1)
        for origin, binary in zip(origins, chosen, strict=True):
            for sent in sums["between", origin, place]:
                model.addConsIndicator(sent <= 0, binary, activeone=False)


def _add_demand(mip, place, echelon, product, periods):
    """Demand that may be met in any of these periods."""
    cell, t = {"site": place[1], "product": product}, periods[0]
    arrived = quicksum(mip.total("in", place, product, each) for each in periods)
    mip.pay("revenue", place, t, -arrived * mip.get(echelon, "price", t=t, **cell))
    if (demand := mip.get(echelon, "demand", t=t, **cell)) == inf:
        return
    unmet = mip.model.addVar(ub=None if "unmet_cost" in echelon else 0)
    mip.model.addCons(arrived + unmet == demand * mip.open[place][0])
    mip.pay("unmet", place, t, unmet * mip.get(echelon, "unmet_cost", t=t, **cell))
    mip.enter("unmet", place[0], t, unmet, **cell)
    mip.sums["demand", t // mip.n].append(demand)
    mip.sums["delivered", t // mip.n].append(arrived)
