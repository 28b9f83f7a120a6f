"""What one customer receives and returns."""

from itertools import product as every
from math import inf

from tests.reference.linear import BINARY, add_up
from tests.reference.reading import has_index


def add_customer(mip, name, echelon, site):
    place, model = (name, site), mip.model
    for t, recipe in every(mip.periods, mip.recipes(name).values()):
        ((sold, per_run),) = recipe["inputs"].items()
        for product, quantity in recipe["outputs"].items():
            returned = mip.total("in", place, sold, t) * (quantity / per_run)
            mip.land(("back", place, product), mip.later(t, recipe.get("time", 0)), returned)
    for product, m in every(mip.products, range(len(mip.macros))):
        for periods in [[t] for t in mip.within(m)] if has_index(echelon.get("demand"), "micro") else [mip.within(m)]:
            _add_demand(mip, place, echelon, product, periods)
        _add_returns(mip, place, echelon, product, m)
    for product, t in every(mip.products, mip.periods):
        _add_minimums(mip, place, echelon, product, t)

    origins = list(dict.fromkeys(origin for _, origin, destination, _, _ in mip.lanes if destination == place))
    if echelon.get("single_source") and origins:
        chosen = [model.variable(kind=BINARY) for _ in origins]
        model.equal(add_up(chosen), 1)  # a customer that gets nothing may name any site
        for origin, binary in zip(origins, chosen, strict=True):
            for sent in mip.sums["between", origin, place]:
                mip.tie(sent, [binary])


def _add_demand(mip, place, echelon, product, periods):
    """Demand that may be met in any of these periods."""
    cell, t = {"site": place[1], "product": product}, periods[0]
    arrived = add_up(mip.total("in", place, product, each) for each in periods)
    mip.pay("revenue", place, t, -arrived * mip.get(echelon, "price", t=t, **cell), **cell)
    if (demand := mip.get(echelon, "demand", t=t, **cell)) == inf:
        return
    unmet = mip.decision(("unmet", place, product), t) if demand and "unmet_cost" in echelon else 0
    mip.model.equal(arrived + unmet, demand * mip.is_open(place, t))
    mip.pay("unmet", place, t, unmet * mip.get(echelon, "unmet_cost", t=t, **cell), **cell)
    if any(
        mip.get(echelon, "demand", t=each, site=site, product=product)
        for site, each in every(echelon["sites"], mip.periods)
    ):  # a rule for each product has none for one that the echelon never asks for
        mip.enter("unmet", place[0], t, unmet, **cell)
    mip.sums["demand", t // mip.n].append(demand)
    mip.sums["delivered", t // mip.n].append(arrived)


def _add_returns(mip, place, echelon, product, m):
    cell, waiting = {"site": place[1], "product": product}, 0
    for t in mip.within(m):
        arising, back = mip.get(echelon, "arisings", t=t, **cell), mip.total("back", place, product, t)
        collected = mip.total("out", place, product, t)
        waiting = waiting + back + arising * mip.is_open(place, t) - collected
        mip.model.require(0, waiting, inf if "uncollected_cost" in echelon or t < mip.within(m)[-1] else 0)
        mip.sums["returns", m].append(back + arising)
        mip.sums["collected", m].append(collected)
    mip.pay("uncollected", place, t, waiting * mip.get(echelon, "uncollected_cost", t=t, **cell), **cell)


def _add_minimums(mip, place, echelon, product, t):
    """Like years do the same, so a minimum holds only if it makes sense in each of them."""
    cell, served, like = {"site": place[1], "product": product}, mip.is_open(place, t), mip.like[t]
    least = mip.get(echelon, "min_delivery", t=t, **cell)
    if least and mip.get(echelon, "demand", t=t, **cell) and min(like) >= mip.earliest[place, product, "in"]:
        mip.model.at_most(least * served, mip.total("in", place, product, t))
    if (least := mip.get(echelon, "min_collection", t=t, **cell)) and min(like) >= mip.earliest[place, product, "out"]:
        lags = [lag for flow, origin, _, _, lag in mip.lanes if origin == place and product in flow["products"]]
        if all(any(mip.later(each, lag) is not None for lag in lags) for each in like):
            mip.model.at_most(least * served, mip.total("out", place, product, t))
