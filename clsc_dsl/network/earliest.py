"""The paper's ξ: the first period in which a product can be somewhere, and the customer minimums that start there."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from xarray import DataArray

from clsc_dsl.network.types import Customers, Facilities, Flow, Horizon

Times = dict[tuple[str, str], NDArray[np.float64]]  # echelon, product: for each site, a period from 0 or infinity


def earliest(
    facilities: Mapping[str, Facilities], customers: Mapping[str, Customers], flows: Mapping[str, Flow]
) -> tuple[Times, Times]:
    """When each product can first be shipped from each site, and when it can first arrive at each customer.

    Every site counts as open, and only travel and recipe times hold goods up. A customer returns only what it has
    some demand for. Times are lowered until none changes.
    """
    ready: Times = {}
    arrive: Times = {}

    def lower(times: Times, key: tuple[str, str], new: NDArray[np.float64]) -> bool:
        old = times.get(key, np.inf)
        times[key] = np.minimum(old, new)
        return bool((new < old).any())

    for name, echelon in facilities.items():
        for product in echelon.supply.cost.indexes["product"] if echelon.supply else ():
            ready[name, product] = np.zeros(len(echelon.sites))
        for at, product in enumerate(echelon.products if echelon.storage else ()):
            assert echelon.storage is not None
            lower(ready, (name, product), np.where(echelon.storage.initial.values[:, at] > 0, 0.0, np.inf))
    for name, market in customers.items():
        for at, product in enumerate(market.returned):
            some = market.arisings.values[:, at] > 0
            ready[name, product] = np.where(some.any(axis=1), some.argmax(axis=1), np.inf)

    echelons: dict[str, Facilities | Customers] = {**facilities, **customers}
    changed = True
    while changed:
        changed = False
        for name, each in echelons.items():
            inputs = arrive if name in customers else ready
            for recipe in each.recipes:
                start = np.zeros(len(each.sites))
                for product in recipe.inputs:
                    start = np.maximum(start, inputs.get((name, product), np.inf))
                    if isinstance(each, Customers):
                        start[~_buys(each, product)] = np.inf
                for product in recipe.outputs:
                    changed |= lower(ready, (name, product), start + recipe.time)
        for flow in flows.values():
            for product in flow.products:
                if (flow.source, product) in ready:
                    times = np.full(len(echelons[flow.target].sites), np.inf)
                    np.minimum.at(times, flow.destination, ready[flow.source, product][flow.origin] + flow.time.values)
                    changed |= lower(arrive if flow.target in customers else ready, (flow.target, product), times)
    return ready, arrive


def lift_minimums(
    horizon: Horizon,
    facilities: Mapping[str, Facilities],
    customers: Mapping[str, Customers],
    flows: Mapping[str, Flow],
) -> dict[str, Customers]:
    """Customers with `min_delivery` and `min_collection` set to 0 wherever they do not apply."""
    if not any(market.min_delivery.any() or market.min_collection.any() for market in customers.values()):
        return dict(customers)
    ready, arrive = earliest(facilities, customers, flows)
    period = np.arange(horizon.length)

    def started(times: Times, market: Customers, products: DataArray) -> NDArray[np.bool_]:
        first = np.full((len(market.sites), products.size, 1), np.inf)
        for at, product in enumerate(products.values):
            first[:, at, 0] = times.get((market.name, product), np.inf)
        return np.isfinite(first) if horizon.cyclic else period >= first

    lifted = {}
    for name, market in customers.items():
        wanted = market.most_in_period(horizon).values > 0
        deliver = wanted & started(arrive, market, market.demand["product"])
        travel = _quickest_collection(market, flows)
        in_time = np.isfinite(travel) if horizon.cyclic else period + travel < horizon.length
        collect = in_time & started(ready, market, market.arisings["product"])
        lifted[name] = replace(
            market,
            min_delivery=_only(market.min_delivery, deliver),
            min_collection=_only(market.min_collection, collect),
        )
    return lifted


def _buys(market: Customers, product: str) -> NDArray[np.bool_]:
    """Whether each customer has demand for a product in any macro period."""
    return np.asarray(market.demand.values[:, market.products == product].any(axis=(1, 2)))


def _quickest_collection(market: Customers, flows: Mapping[str, Flow]) -> NDArray[np.float64]:
    travel = np.full((len(market.sites), len(market.returned), 1), np.inf)
    for flow in flows.values():
        for at, product in enumerate(market.returned):
            if flow.source == market.name and product in flow.products:
                np.minimum.at(travel[:, at, 0], flow.origin, flow.time.values)
    return travel


def _only(minimum: DataArray, applies: NDArray[np.bool_]) -> DataArray:
    if not minimum.any():
        return minimum
    values = np.where(applies, minimum.values, 0.0)
    values.flags.writeable = False
    return minimum.copy(data=values)
