"""What one lane carries, in which vehicles, and at what cost."""

from collections import defaultdict
from math import inf

from pyscipopt import quicksum


def add_lane(mip, flow, origin, destination, ends, lag, whole_vehicles):
    distance, departed = mip.distance(flow, ends), defaultdict(list)
    for t in mip.periods:
        if (arrival := mip.later(t, lag)) is None:
            for product in flow["products"]:
                mip.enter("shipped", flow["name"], t, 0, **ends, product=product, distance=distance)
            continue
        needs, load = [mip.open[origin][t // mip.n], mip.open[destination][arrival // mip.n]], []
        least, fixed = (mip.get(flow, key, t=t, **ends) for key in ("min", "fixed_cost"))
        if least or fixed:
            needs.append(mip.switch(needs))
            mip.pay("transport", origin, t, needs[-1] * fixed)
        for product in flow["products"]:
            cell = {**ends, "product": product}
            sent = mip.activity("transport", origin, flow, t, needs, **cell)
            _pay_by_distance(mip, origin, flow, t, sent * distance, cell)
            mip.sums["out", origin, product, t].append(sent)
            mip.sums["in", destination, product, arrival].append(sent)
            mip.moves.append((origin, destination, product, t, arrival, sent))
            mip.sums["between", origin, destination].append(sent)
            mip.enter("shipped", flow["name"], t, sent, **cell, distance=distance)
            departed[product, t // mip.n].append(sent)
            load.append(sent * mip.weight(product))
        mip.between(least, quicksum(load), inf, needs[-1])
        mip.between(0, quicksum(load), mip.get(flow, "max", inf, t=t, **ends))
        if vehicle := flow.get("vehicle"):
            count = mip.model.addVar(vtype="I" if whole_vehicles else "C")
            mip.model.addCons(quicksum(load) <= count * mip.get(vehicle, "capacity", **ends))
            mip.pay("transport", origin, t, count * mip.get(vehicle, "cost", t=t, **ends))
            _pay_by_distance(mip, origin, vehicle, t, count * distance, ends)
    for product in flow["products"] if "volume" in flow else ():
        for m in range(len(mip.macros)):
            volume = mip.get(flow, "volume", t=m * mip.n, **ends, product=product)
            mip.between(volume, quicksum(departed[product, m]), volume)


def _pay_by_distance(mip, origin, rates, t, travel, cell):
    mip.pay("transport", origin, t, travel * mip.get(rates, "cost_per_distance", t=t, **cell))
    mip.emit("transport", origin, t, travel * mip.get(rates, "emissions_per_distance", t=t, **cell))
