"""Rules on shipments: open ends (11), lane limits (9, 10) and single sourcing."""

import numpy as np
import pandas as pd

from clsc_dsl.network.types import Customers, Flow
from clsc_dsl.plan.verification.audit import Audit, grid
from clsc_dsl.plan.verification.reading import Sheet, Stated, listed


def check_lanes(audit: Audit, stated: Stated) -> None:
    macro_of = audit.horizon.macro_of
    for name, rows in stated.shipments.items():
        flow = audit.network.flows[name]
        leaves = stated.sites[flow.source].working[rows["from_at"], rows["macro_at"]]
        arrives = stated.sites[flow.target].working[rows["to_at"], macro_of[rows["arrival"]]]
        audit.flag("closed_site", ~leaves, rows.label, "the origin is closed or left out at departure")
        audit.flag("closed_site", ~arrives, rows.label, "the destination is closed or left out on arrival")
        _check_loads(audit, flow, rows)
        cell = (rows["lane"], rows["product_at"], rows["period"])
        audit.charge("transport", flow.source, rows["macro_at"], rows["quantity"] * flow.cost.values[cell])
        audit.emit("transport", flow.source, rows["macro_at"], rows["quantity"] * flow.emissions.values[cell])
    for echelon in audit.network.customers.values():
        if echelon.single_source:
            _check_single_source(audit, echelon, stated)


def _check_loads(audit: Audit, flow: Flow, rows: Sheet) -> None:
    weight = audit.network.weight.sel(product=flow.products).values[rows["product_at"]]
    by_trip = pd.Series(rows["quantity"] * weight).groupby([rows["lane"], rows["period"]])
    trips = rows.where(by_trip.cumcount().to_numpy() == 0)
    load = by_trip.transform("sum").to_numpy()[by_trip.cumcount().to_numpy() == 0]
    place = {"site": trips["from"], "to": trips["to"], "macro": trips["macro"], "micro": trips["micro"]}
    label = listed({"echelon": flow.source, **place})
    for sense in ("min", "max"):
        limit = getattr(flow, sense).values[trips["lane"], trips["period"]]
        audit.limit(f"flow.{sense}", f"flows.{flow.name}.{sense}", "lane", sense, load, limit, True, label)


def _check_single_source(audit: Audit, echelon: Customers, stated: Stated) -> None:
    sources: list[set[tuple[str, str]]] = [set() for _ in echelon.sites]
    for name, rows in stated.shipments.items():
        if (flow := audit.network.flows[name]).target == echelon.name:
            for customer, origin in set(zip(rows["to_at"].tolist(), rows["from"], strict=True)):
                sources[customer].add((flow.source, origin))
    count = np.array([len(found) for found in sources])
    label = grid({"site": echelon.sites}, echelon=echelon.name)
    audit.flag("single_source", count > 1, label, "deliveries come from {count} sites", count=count)
