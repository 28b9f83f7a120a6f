"""Reads a solution's columns back into the decisions of a plan."""

import numpy as np
from xarray import DataArray

from clsc_dsl.model.algebra import Array
from clsc_dsl.model.builder import Builder
from clsc_dsl.plan.decisions import Decisions


def read_decisions(b: Builder, labels: Array, x: Array) -> Decisions:
    by_label = np.zeros(max(b.assembly.labels, labels[-1] + 1) + 1)  # the extra 0 answers for absent variables
    by_label[labels] = x

    def values(kind: str) -> dict[str, DataArray]:
        return {
            owner: DataArray(by_label[b.labels(kind, owner)], [axis.rename(dim) for dim, axis in expr.axes.items()])
            for (found, owner), expr in b.variables.items()
            if found == kind
        }

    macro = DataArray(np.full(len(b.horizon.macro), True), [b.horizon.macros])
    size = {}
    for name, sized in values("sized").items():
        taken = (sized.max("macro") if "macro" in sized.dims else sized).values > 0.5
        size[name] = {str(sized.site.values[site]): str(sized["size"].values[at]) for site, at in np.argwhere(taken)}
    return Decisions(
        open={name: (state > 0.5) & macro for name, state in values("open").items()},
        size=size,
        served={name: state > 0.5 for name, state in values("served").items()},
        shipped=values("shipped"),
        bought=values("bought"),
        runs=values("runs"),
        stock=values("stock"),
        disposed=values("disposed"),
    )
