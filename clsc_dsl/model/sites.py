"""Which facilities are open (the paper's Y), from when, and at what size."""

import numpy as np
import pandas as pd
from xarray import DataArray

from clsc_dsl.arrays import Array
from clsc_dsl.errors import ClscError
from clsc_dsl.model.algebra import ABSENT, Axes, Expr, labelled, total
from clsc_dsl.model.builder import Builder
from clsc_dsl.network.types import Facilities


def add_sites(b: Builder, echelon: Facilities) -> None:
    """Add `open`, its costs and its counts. It has a macro axis only where opening is staged."""
    name = echelon.name
    axes = {"site": echelon.sites, **({"macro": b.horizon.macros} if echelon.staged else {})}
    lower, upper = _forced(b, echelon)
    b.free[name] = ~lower.all(axis=1) | echelon.out_of_use.values | b.elastic
    if not echelon.staged:
        lower, upper = lower[:, 0], upper[:, 0]
    if b.elastic:
        is_open = b.variable("open", name, axes, binary=True)
        for kind, sense, state, where in (("open", ">=", 1, lower), ("closed", "<=", 0, ~upper)):
            key = ("echelons", name, kind) if b.design is None else ("--design",)
            b.require(f"kept_{kind}", name, is_open, sense, state, where=labelled(where, axes), key=key)
    else:
        is_open = b.variable("open", name, axes, lower=lower * 1.0, upper=upper * 1.0, binary=True)
    _pay_for(b, "opens", echelon, is_open, echelon.fixed_cost, echelon.operating_cost)

    count = is_open.sum("site")
    if echelon.min_open is not None:
        b.require("open_min", name, count, ">=", echelon.min_open, key=("echelons", name, "min_open"))
    if echelon.max_open is not None:
        most = min(echelon.max_open, len(echelon.sites))
        b.require("open_max", name, count, "<=", most, key=("echelons", name, "max_open"))

    if echelon.staged and echelon.closing_cost is None:
        b.require("stays_open", name, is_open - _before(b, is_open), ">=")
    elif echelon.closing_cost is not None:
        closes = b.variable("closes", name, axes, upper=1.0)
        b.require("closing", name, closes + is_open - _before(b, is_open), ">=")
        b.pay(closes, echelon.closing_cost)
    if echelon.sizes:
        _add_sizes(b, echelon, axes)


def labels_in_use(b: Builder, kind: str, name: str) -> Array:
    """The labels of a site's binary. A site that is out of use has none, so that it is closed to all activity."""
    labels = b.labels(kind, name)
    return np.where(in_use(b, name).reshape(-1, *[1] * (labels.ndim - 1)), labels, ABSENT)


def in_use(b: Builder, name: str) -> Array:
    """For each site of any echelon, whether it can do anything in this scenario."""
    echelon = b.network.echelon(name)
    return ~echelon.out_of_use.values if isinstance(echelon, Facilities) else np.full(len(echelon.sites), True)


def labels_by_period(b: Builder, kind: str, name: str) -> Array:
    """The labels of a site's binary (`open`, `sized` or `served`), with a last axis for the period."""
    labels = labels_in_use(b, kind, name)
    if "macro" in b[kind, name].axes:
        return labels[..., b.horizon.macro_of]
    return np.broadcast_to(labels[..., None], (*labels.shape, b.horizon.length))


def by_period(b: Builder, kind: str, name: str) -> Expr:
    """A site's binary in each period."""
    axes = {dim: axis for dim, axis in b[kind, name].axes.items() if dim != "macro"}
    return Expr.of(labels_by_period(b, kind, name), {**axes, "period": b.horizon.periods})


def by_size(echelon: Facilities, key: str) -> DataArray:
    """One key of all the sizes, with a `size` axis in second place."""
    arrays = [getattr(size, key) for size in echelon.sizes.values()]
    dims = arrays[0].dims
    return DataArray(np.stack([array.values for array in arrays], axis=1), dims=(dims[0], "size", *dims[1:]))


def _add_sizes(b: Builder, echelon: Facilities, axes: Axes) -> None:
    """An open site has exactly one size, the same in every macro period."""
    name, sizes = echelon.name, pd.Index(list(echelon.sizes), dtype=object)
    grid = {"site": echelon.sites, "size": sizes, **axes}
    allowed = np.ones((len(echelon.sites), len(sizes)))
    for row, site in enumerate(echelon.sites):
        fixed = b.design[name].get(site) if b.design else None
        if fixed is not None and fixed.size is not None:
            if fixed.size not in echelon.sizes:
                raise ClscError(f"The design gives {site} in {name} the size {fixed.size}, which the spec lacks.")
            allowed[row] = sizes == fixed.size
    sized = b.variable("sized", name, grid, upper=allowed[..., None] if echelon.staged else allowed, binary=True)
    b.require("has_size", name, sized.sum("size") - b["open", name], "=")
    _pay_for(b, "opens_sized", echelon, sized, by_size(echelon, "fixed_cost"), by_size(echelon, "operating_cost"))
    if echelon.staged and echelon.closing_cost is None:
        b.require("stays_sized", name, sized - _before(b, sized), ">=")
    elif echelon.staged:
        chosen = b.variable("size", name, {"site": echelon.sites, "size": sizes}, upper=1.0)
        b.require("same_size", name, sized - chosen, "<=")
        b.require("one_size", name, chosen.sum("size"), "<=", 1)


def _pay_for(b: Builder, kind: str, echelon: Facilities, state: Expr, fixed: DataArray, operating: DataArray) -> None:
    """The fixed cost falls at each opening, and the operating cost in each macro period open."""
    b.pay(state.over({"macro": b.horizon.macros}), operating)
    if not echelon.staged:
        b.pay(state, fixed)
    elif echelon.closing_cost is None:
        b.pay(state - _before(b, state), fixed)
    else:
        opens = b.variable(kind, echelon.name, state.axes, upper=1.0)
        b.require(f"{kind}_if", echelon.name, total([opens, _before(b, state)], state.axes) - state, ">=")
        b.pay(opens, fixed)


def _before(b: Builder, state: Expr) -> Expr:
    """The state in the macro period before. Nothing is open before the first."""
    following = np.append(np.arange(1, len(b.horizon.macro)), ABSENT)
    return state.grouped("macro", "macro", b.horizon.macros, following)


def _forced(b: Builder, echelon: Facilities) -> tuple[Array, Array]:
    """Where each site must be open, and where it may be, by macro period."""
    shape = (len(echelon.sites), len(b.horizon.macro))
    lower = np.broadcast_to(echelon.forced_open.values[:, None], shape)
    upper = np.broadcast_to(~echelon.forced_closed.values[:, None], shape)
    if b.design is None:
        return lower, upper
    name = echelon.name
    if name not in b.design:
        raise ClscError(f"The design has no echelon {name}. Use the result of a spec with the same facility echelons.")
    fixed = np.zeros(shape, dtype=bool)
    for site, design in b.design[name].items():
        if not any(design.open):
            continue
        if site not in echelon.sites:
            raise ClscError(f"The design opens {site} in {name}, but the spec has no such site. Add it to `sites`.")
        if not all(design.open) and (not echelon.staged or len(design.open) != shape[1]):
            raise ClscError(
                f"The design opens {site} in {name} for only some macro periods. "
                "The spec needs `opening: staged` there, and the same number of macro periods."
            )
        fixed[echelon.sites.get_loc(site)] = True if all(design.open) else design.open
    for clash, key in ((lower & ~fixed, "open"), (fixed & ~upper, "closed")):
        if clash.any():
            site = echelon.sites[clash.any(axis=1)][0]
            raise ClscError(
                f"echelons.{name}.{key} keeps {site} {key}, and the design does not. "
                "Take the site out of that list, or use another design."
                + (" To try the design with the site out of use, close it in a scenario." if key == "closed" else "")
            )
    return fixed, fixed
