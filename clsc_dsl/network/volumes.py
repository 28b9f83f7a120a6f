"""Resolves a flow's fixed volumes. Other keys may have cells to spare, but a volume that is ignored is goods lost."""

from dataclasses import replace

import numpy as np
from xarray import DataArray

from clsc_dsl.network.values import Lanes, Scope
from clsc_dsl.spec import schema
from clsc_dsl.spec.cells import Cells
from clsc_dsl.spec.findings import Unusable, printable, quote


def resolve_volume(scope: Scope, flow: schema.Flow) -> DataArray | None:
    return replace(scope, inspect=lambda cells: _refuse_strays(scope, flow, cells)).optional(flow, "volume")


def _refuse_strays(scope: Scope, flow: schema.Flow, cells: Cells) -> None:
    """One table may serve several flows between the same echelons, each with its own products."""
    context, lanes, at = scope.context, scope.rows, cells.positions
    assert isinstance(lanes, Lanes)
    if any(context.lost(*scope.path, key) for key in ("lanes", "max_distance", "products")):
        return
    path, stated = (*scope.path, "volume"), cells.values > 0
    if "product" in at:
        twins = [
            other
            for other in context.spec.document.flows.values()
            if (other.source, other.target) == (flow.source, flow.target) and other.volume is not None
        ]
        carried = [context.products.typed(product) for other in twins for product in other.products]
        strays = np.flatnonzero(stated & ~np.isin(at["product"], [each for each in carried if each is not None]))

        def not_carried(cell: int) -> Unusable:
            message = f"there is a volume of {quote(context.products.names[at['product'][cell]])}, "
            return cells.fault(cell, message + "which this flow does not carry.", "Add it to `products`, or remove it.")

        context.findings.refuse_some(path, map(not_carried, strays.tolist()), len(strays))
        stated &= np.isin(at["product"], [context.products.position[product] for product in scope.products])

    ends = {"from": (lanes.sources, lanes.origin), "to": (lanes.targets, lanes.destination)}
    if not (given := [end for end in ends if end in at]):
        return
    exists = lanes.find(at["from"], at["to"]) >= 0 if len(given) == 2 else np.isin(at[given[0]], ends[given[0]][1])
    mends = ["add it to `lanes`"] * (flow.lanes is not None) + ["raise `max_distance`"] * (
        flow.max_distance is not None
    )

    def no_lane(cell: int) -> Unusable:
        lane = " ".join(f"{end} {printable(ends[end][0].names[at[end][cell]])}" for end in given)
        hint = ", or ".join(["Remove the volume", *mends]) + "."
        return cells.fault(cell, f"there is a volume {lane}, but this flow has no such lane.", hint)

    strays = np.flatnonzero(stated & ~exists)
    context.findings.refuse_some(path, map(no_lane, strays.tolist()), len(strays))
