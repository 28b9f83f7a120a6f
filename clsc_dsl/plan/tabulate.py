"""Turns a solver's decisions into the result tables."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from xarray import DataArray

from clsc_dsl.network.types import Facilities, Network
from clsc_dsl.plan.accounts import Accounts
from clsc_dsl.plan.activity import Activity
from clsc_dsl.plan.decisions import Decisions
from clsc_dsl.plan.limits import limit_rows
from clsc_dsl.plan.recovered import recovered_rows
from clsc_dsl.plan.tables import Rows, cells, period_labels, pick, table


def tabulate(network: Network, decisions: Decisions) -> dict[str, pd.DataFrame]:
    activity = Activity(network, decisions)
    accounts = Accounts(activity)
    rows = {
        "flows": _flows(activity),
        "supply": _by_product(network, activity.decisions.bought),
        "stock": _by_product(network, activity.decisions.stock),
        "disposal": _by_product(network, activity.decisions.disposed),
        "production": _production(activity),
        "sites": _sites(activity),
        "schedule": _schedule(activity),
        "demand": _demand(activity),
        "returns": _returns(activity),
        "costs": iter(accounts.cost_rows()),
        "emissions": iter(accounts.emission_rows()),
        "recovery": _recovery(activity),
        "recovered": recovered_rows(activity),
        "limits": limit_rows(activity, sum(accounts.emitted.values(), np.zeros(len(network.horizon.macro)))),
    }
    return {name: table(name, parts) for name, parts in rows.items()}


def _flows(activity: Activity) -> Iterator[Rows]:
    network = activity.network
    for sent in activity.shipments:
        flow = sent.flow
        yield {
            "flow": flow.name,
            "from_echelon": flow.source,
            "from": pick(network.echelon(flow.source).sites, flow.origin[sent.lane]),
            "to_echelon": flow.target,
            "to": pick(network.echelon(flow.target).sites, flow.destination[sent.lane]),
            "product": pick(flow.products, sent.product),
            "quantity": sent.quantity,
            **period_labels(network.horizon, sent.period),
            **period_labels(network.horizon, sent.arrival, "arrival_"),
        }


def _by_product(network: Network, chosen: Mapping[str, DataArray]) -> Iterator[Rows]:
    for name, echelon in network.facilities.items():
        if (quantity := chosen.get(name)) is not None:
            axes = {"site": echelon.sites, "product": quantity.get_index("product"), "period": network.horizon}
            yield cells(quantity.values != 0, axes, echelon=name, quantity=quantity.values)


def _production(activity: Activity) -> Iterator[Rows]:
    for name, echelon in activity.network.facilities.items():
        for recipe in echelon.recipes:
            runs, axes = (
                activity.decisions.runs[recipe.name].values,
                {"site": echelon.sites, "period": activity.horizon},
            )
            yield cells(runs != 0, axes, echelon=name, bom=recipe.name, runs=runs)


def _sites(activity: Activity) -> Iterator[Rows]:
    for name in activity.network.echelon_order:
        echelon = activity.network.echelon(name)
        place = activity.network.locations.reindex(index=echelon.sites, columns=["lat", "lon"])
        rows = {"echelon": name, "site": echelon.sites, "lat": place["lat"], "lon": place["lon"]}
        if isinstance(echelon, Facilities):
            yield rows | {"kind": "facility", "open": activity.is_open(echelon).any(1), "size": activity.size(echelon)}
        else:
            yield rows | {"kind": "customer", "open": activity.served(echelon)}


def _schedule(activity: Activity) -> Iterator[Rows]:
    for name, echelon in activity.network.facilities.items():
        is_open, axes = activity.is_open(echelon), {"site": echelon.sites, "macro": activity.horizon.macro}
        yield cells(np.ones_like(is_open), axes, echelon=name, open=is_open)


def _demand(activity: Activity) -> Iterator[Rows]:
    for name, echelon in activity.network.customers.items():
        demand = echelon.demand.values
        yield cells(
            demand > 0,
            {"site": echelon.sites, "product": echelon.products, "macro": activity.horizon.macro},
            echelon=name,
            demand=demand,
            delivered=activity.by_macro(activity.arrived(echelon, echelon.products)),
            unmet=activity.unmet(echelon),
            left_out=demand * ~activity.served(echelon)[:, None, None],
        )


def _returns(activity: Activity) -> Iterator[Rows]:
    for name, echelon in activity.network.customers.items():
        returned = activity.by_macro(activity.returned(echelon))
        yield cells(
            returned > 0,
            {"site": echelon.sites, "product": echelon.returned, "macro": activity.horizon.macro},
            echelon=name,
            returned=returned,
            collected=activity.by_macro(activity.shipped(echelon, echelon.returned)),
            uncollected=activity.uncollected(echelon),
        )


def _recovery(activity: Activity) -> Iterator[Rows]:
    for name, echelon in activity.network.facilities.items():
        if echelon.disposal:
            products = echelon.disposal.cost.get_index("product")
            handled = activity.by_macro(activity.arrived(echelon, products) + activity.made(echelon, products))
            disposed = activity.by_macro(activity.decisions.disposed[name].values)
            yield cells(
                (handled > 0) | (disposed > 0),
                {"site": echelon.sites, "product": products, "macro": activity.horizon.macro},
                echelon=name,
                handled=handled,
                disposed=disposed,
                target=echelon.disposal.recovery_target.values,
            )
