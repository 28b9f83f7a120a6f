"""Resolves a facility echelon."""

from collections.abc import Sequence

import numpy as np
from xarray import DataArray

from clsc_dsl.network.recipes import resolve_recipes
from clsc_dsl.network.types import Disposal, Facilities, Flow, Size, Storage, Supply
from clsc_dsl.network.values import Context, Scope, text_index
from clsc_dsl.spec import schema
from clsc_dsl.spec.findings import listing
from clsc_dsl.spec.labels import Labels


def resolve_facilities(
    context: Context, name: str, echelon: schema.FacilityEchelon, sites: Labels, flows: Sequence[Flow]
) -> Facilities:
    scope = Scope(context, ("echelons", name), sites)
    recipes = resolve_recipes(context, name, sites, echelon.resources)
    supply = _supply(scope, echelon.supply) if echelon.supply else None
    disposal = _disposal(scope, echelon.disposal) if echelon.disposal else None

    present = {product for flow in flows if flow.target == name for product in flow.products}
    present.update(product for recipe in recipes for product in recipe.outputs)
    present.update(supply.cost["product"].values if supply else ())
    named = present | {product for flow in flows if flow.source == name for product in flow.products}
    named.update(product for recipe in recipes for product in recipe.inputs)
    named.update(disposal.cost["product"].values if disposal else ())
    storage = _storage(scope, echelon.storage, named, present) if echelon.storage else None
    products = storage.cost.indexes["product"] if storage else [p for p in context.products.names if p in named]

    forced_open, forced_closed, out_of_use = _forced(scope, echelon, sites)
    _check_staging(scope, echelon)
    production = scope.under("production").bounds(echelon.production)
    throughput = scope.under("throughput").bounds(echelon.throughput)
    limit = schema.RESOURCE_LIMIT
    return Facilities(
        name=name,
        sites=scope.row_index,
        products=text_index(products, "product"),
        forced_open=forced_open,
        forced_closed=forced_closed,
        out_of_use=out_of_use,
        min_open=echelon.min_open,
        max_open=echelon.max_open,
        staged=echelon.opening == "staged",
        fixed_cost=scope.array(echelon, "fixed_cost"),
        operating_cost=scope.array(echelon, "operating_cost"),
        closing_cost=scope.optional(echelon, "closing_cost"),
        sizes={
            label: Size(**{key: scope.under("sizes", label).array(size, key) for key in schema.Size.model_fields})
            for label, size in echelon.sizes.items()
        },
        supply=supply,
        storage=storage,
        disposal=disposal,
        production_min=production[0],
        production_max=production[1],
        throughput_min=throughput[0],
        throughput_max=throughput[1],
        resources={
            label: scope.label(scope.resolve(value, (*scope.path, "resources", label), limit), limit.indices)
            for label, value in echelon.resources.items()
        },
        recipes=recipes,
    )


def _supply(scope: Scope, supply: schema.Supply) -> Supply:
    products = scope.context.pick_products(supply.products, (*scope.path, "supply", "products"))
    scope = scope.under("supply", products=products)
    return Supply(scope.array(supply, "cost"), scope.array(supply, "emissions"), *scope.bounds(supply))


def _disposal(scope: Scope, disposal: schema.Disposal) -> Disposal:
    products = scope.context.pick_products(disposal.products, (*scope.path, "disposal", "products"))
    scope = scope.under("disposal", products=products)
    keys = ("cost", "emissions", "recovery_target", "max", "product_max")
    return Disposal(**{key: scope.array(disposal, key) for key in keys})


def _storage(scope: Scope, storage: schema.Storage, named: set[str], present: set[str]) -> Storage:
    """Stock levels may name products that nothing else here does, so they are read over all products first."""
    everything = scope.context.products.names
    wide = scope.under("storage", products=everything)
    levels = {key: wide.compact(storage, key) for key in ("initial", "safety_stock", "final")}
    stocked = {key: np.broadcast_to(level.any(axis=(0, 2, 3)), len(everything)) for key, level in levels.items()}
    kept = [at for at, name in enumerate(everything) if name in named or any(each[at] for each in stocked.values())]
    scope = scope.under("storage", products=[everything[at] for at in kept])
    levels = {key: level[:, kept] if level.shape[1] == len(everything) else level for key, level in levels.items()}
    held = np.array([everything[at] in present or stocked["initial"][at] for at in kept], bool).reshape(1, -1, 1, 1)
    ceiling = scope.compact(storage, "product_capacity")
    scope.check_order("safety_stock", levels["safety_stock"], "product_capacity", ceiling)
    full = ("site", "product", "macro", "micro")
    return Storage(
        cost=scope.array(storage, "cost", needed=held),
        capacity=scope.array(storage, "capacity"),
        product_capacity=scope.label(ceiling, full),
        safety_stock=scope.label(levels["safety_stock"], full),
        initial=scope.label(levels["initial"], full[:2]),
        final=scope.label(levels["final"], full[:2]),
    )


def _forced(scope: Scope, echelon: schema.FacilityEchelon, sites: Labels) -> list[DataArray]:
    """Counts that contradict each other are errors. Counts that no choice of sites can meet are left to diagnosis."""
    context, path = scope.context, scope.path
    opened, closed = np.zeros((2, len(sites)), bool)
    opened[context.pick(echelon.open, sites, (*path, "open"))] = True
    closed[context.pick(echelon.closed, sites, (*path, "closed"))] = True
    if (both := opened & closed).any() and not _closed_in_one_future(context):
        names = listing(sites.names[at] for at in np.flatnonzero(both))
        context.findings.error((*path, "closed"), f"Forced both open and closed: {names}.", "Keep each in one list.")
    least, most = echelon.min_open or 0, echelon.max_open
    if most is not None and least > most:
        message = f"min_open ({least}) is above max_open ({most})."
        context.findings.error((*path, "min_open"), message, "Lower min_open or raise max_open.")
    elif least > len(sites):
        message = f"min_open ({least}) is above the number of sites ({len(sites)})."
        context.findings.error((*path, "min_open"), message, "Lower it, or add sites.")
    return [scope.label(sites.reshape(-1, 1, 1, 1), ("site",)) for sites in (opened, closed & ~both, both)]


def _closed_in_one_future(context: Context) -> bool:
    """A scenario with a probability may close a site that is kept open: that is an outage."""
    scenario = context.spec.document.scenarios.get(context.spec.source.get("scenario") or "")
    return bool(scenario and scenario.probability and any(path.endswith(".closed") for path in scenario.set))


def _check_staging(scope: Scope, echelon: schema.FacilityEchelon) -> None:
    context, path = scope.context, scope.path
    if echelon.closing_cost is not None and echelon.opening != "staged" and not context.lost(*path, "opening"):
        message = "Only staged sites can close during the horizon."
        context.findings.error((*path, "closing_cost"), message, "Add `opening: staged`, or remove this key.")
    if context.horizon.cyclic and echelon.opening == "staged":
        message = "A cyclic horizon is a steady state, in which sites cannot open in stages."
        context.findings.error((*path, "opening"), message, "Remove this key or `time.cyclic`.")
    if context.horizon.cyclic and echelon.storage and echelon.storage.initial not in (None, 0.0):
        message = "A cyclic horizon starts with the stock that it ends with, so it takes no initial stock."
        context.findings.error((*path, "storage", "initial"), message, "Remove this key or `time.cyclic`.")
