"""What one lane carries, in which vehicles, and at what cost."""

from collections import defaultdict
from math import inf

from tests.reference.linear import INTEGER, add_up


def add_lane(mip, flow, origin, destination, ends, lag):
    model, distance, departed = mip.model, mip.distance(flow, ends), defaultdict(list)
    lane = (flow["name"], origin, destination)
    for t in mip.periods:
        arrival = mip.later(t, lag)
        needs, loads = [mip.is_open(origin, t), mip.is_open(destination, arrival)], []
        least, fixed = (mip.get(flow, key, t=t, **ends) for key in ("min", "fixed_cost"))
        if least or fixed:
            needs.append(mip.switch(("on", lane), t, needs))
            mip.pay("transport", origin, t, needs[-1] * fixed, **ends)
        for product in flow["products"]:
            cell = {**ends, "product": product}
            sent = mip.activity("transport", origin, flow, t, needs, flow["name"], **cell)
            _pay_by_distance(mip, origin, flow, t, sent * distance, cell)
            mip.sums["out", origin, product, t].append(sent)
            for lands, share in mip.landings(arrival, sent):
                mip.sums["in", destination, product, lands].append(share)
                mip.moves.append((origin, destination, product, t, lands, arrival // mip.n != t // mip.n, share))
            mip.sums["between", origin, destination].append(sent)
            mip.enter("shipped", flow["name"], t, sent, **cell, distance=distance)
            departed[product, t // mip.n].append(sent)
            loads.append(sent * mip.weight(product))
        load = add_up(loads)
        if fixed and mip.rewards(origin[0], ("cost", "transport")):
            least = max(least, mip.sliver)
        if least:
            model.at_most(least * needs[-1], load)
        model.at_most(load, mip.get(flow, "max", inf, t=t, **ends))
        if "vehicle" in flow:
            _add_vehicles(mip, flow["vehicle"], lane, ends, distance, t, load)
    for product in flow["products"] if "volume" in flow else ():
        for m in range(len(mip.macros)):
            model.equal(add_up(departed[product, m]), mip.get(flow, "volume", t=m * mip.n, **ends, product=product))


def _add_vehicles(mip, vehicle, lane, ends, distance, t, load):
    by_distance = (mip.get(vehicle, key, t=t, **ends) for key in ("cost_per_distance", "emissions_per_distance"))
    if not (cost := mip.get(vehicle, "cost", t=t, **ends)) and not (distance and any(by_distance)):
        return
    origin, capacity = lane[1], mip.get(vehicle, "capacity", **ends)
    count = mip.decision(("vehicles", lane), t, INTEGER)
    mip.model.at_most(load, count * capacity)
    if mip.rewards(origin[0], ("cost", "transport"), ("cost", "carbon"), ("emissions", "transport")):
        mip.model.at_most((count - 1) * capacity + mip.sliver, load)
    mip.pay("transport", origin, t, count * cost, **ends)
    _pay_by_distance(mip, origin, vehicle, t, count * distance, ends)


def _pay_by_distance(mip, origin, rates, t, travel, cell):
    mip.pay("transport", origin, t, travel * mip.get(rates, "cost_per_distance", t=t, **cell), **cell)
    mip.emit("transport", origin, t, travel * mip.get(rates, "emissions_per_distance", t=t, **cell), **cell)
