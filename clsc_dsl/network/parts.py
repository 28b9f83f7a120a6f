"""Everything in a network that a rule can add up, and the indices that each part has."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from xarray import DataArray

from clsc_dsl.arrays import Array
from clsc_dsl.network.types import Customers, Facilities, Flow, Horizon, Network, Size


@dataclass(frozen=True)
class Part:
    """A quantity of one echelon, flow or recipe, or one kind of its cost or emissions."""

    of: str
    at: str  # the name by which a rule's `at` picks it
    places: Facilities | Customers | Flow  # whose sites or lanes it runs over
    kind: str = ""
    products: pd.Index | None = None
    timed: bool = False  # by period, and not only by macro period
    activity: tuple[str, ...] = ()  # what it is paid or emitted for, such as ("runs", recipe)
    rate: DataArray | None = None  # for each unit of that; None if it is the activity itself

    @property
    def indices(self) -> set[str]:
        on_lanes = isinstance(self.places, Flow)
        has = {
            "site": self.of != "shipped", "from": on_lanes, "to": on_lanes, "product": self.products is not None,
            "kind": bool(self.kind), "macro": True, "micro": self.timed,
        }  # fmt: skip
        return {index for index, found in has.items() if found}

    def ends(self, network: Network) -> dict[str, Array]:
        """The names of each of its rows. The site of a lane is its origin."""
        places = self.places
        if not isinstance(places, Flow):
            return {"site": places.sites.to_numpy()}
        origin = network.echelon(places.source).sites.to_numpy()[places.origin]
        return {
            "site": origin,
            "from": origin,
            "to": network.echelon(places.target).sites.to_numpy()[places.destination],
        }


def parts_of(network: Network) -> list[Part]:
    parts = [part for echelon in network.facilities.values() for part in _facilities(echelon)]
    parts += [part for echelon in network.customers.values() for part in _customers(echelon, network.horizon)]
    parts += [part for flow in network.flows.values() if len(flow.origin) for part in _flow(flow)]
    price = network.policy.carbon_price.values[network.horizon.macro_of]
    emitting = [(part, part.rate) for part in parts if part.of == "emissions" and part.rate is not None]
    return parts + [replace(part, of="cost", kind="carbon", rate=_at_price(rate, price)) for part, rate in emitting]


def priced_part(of: str, kind: str, places: Facilities | Customers | Flow, products: pd.Index | None) -> Part:
    """A kind of cost or emissions, as far as a sum needs to know it. Those of a flow go to the echelon that ships."""
    return Part(of, places.source if isinstance(places, Flow) else places.name, places, kind, products)


def _at_price(emissions: DataArray, price: Array) -> DataArray:
    """Both are by period. Like the emissions, the result takes no memory along an axis on which it does not vary."""
    values = emissions.values
    compact = values[tuple(slice(None if stride else 1) for stride in values.strides)]
    return emissions.copy(data=np.broadcast_to(compact * (price if np.ptp(price) else price[0]), values.shape))


def _priced(part: Part, echelon: str, kind: str, cost: DataArray, emissions: DataArray | None = None) -> Iterator[Part]:
    yield replace(part, of="cost", at=echelon, kind=kind, rate=cost)
    if emissions is not None:
        yield replace(part, of="emissions", at=echelon, kind=kind, rate=emissions)


def _facilities(echelon: Facilities) -> Iterator[Part]:
    name = echelon.name
    yield (is_open := Part("open", name, echelon))
    payers: list[Facilities | Size] = [echelon, *echelon.sizes.values()]
    for payer in payers:
        yield from _priced(is_open, name, "fixed", payer.opening_cost)
        yield from _priced(is_open, name, "operating", payer.operating_cost)
    if echelon.closing_cost is not None:
        yield from _priced(is_open, name, "closing", echelon.closing_cost)
    yield from _priced(is_open, name, "residual", -echelon.residual_value)
    for measure, expansion in echelon.expansion.items():
        added = replace(is_open, activity=("added", name, measure))
        yield from _priced(added, name, "expansion", expansion.cost)
        yield from _priced(added, name, "operating", expansion.operating_cost)
    for of, kind in (("bought", "supply"), ("stock", "storage"), ("disposed", "disposal")):
        if section := getattr(echelon, kind):
            yield (part := Part(of, name, echelon, "", section.cost.get_index("product"), True, (of, name)))
            yield from _priced(part, name, kind, section.cost, getattr(section, "emissions", None))
    for recipe in echelon.recipes:
        yield (runs := Part("runs", recipe.name, echelon, timed=True, activity=("runs", recipe.name)))
        yield from _priced(runs, name, "production", recipe.cost, recipe.emissions)
        yield from _priced(replace(runs, activity=("setup", recipe.name)), name, "setup", recipe.setup_cost)


def _customers(echelon: Customers, horizon: Horizon) -> Iterator[Part]:
    name = echelon.name
    yield (served := Part("open", name, echelon))
    if echelon.exclusion_cost is not None:
        yield from _priced(served, name, "exclusion", echelon.exclusion_cost)
    if len(echelon.products):
        yield from _priced(replace(served, products=echelon.products), name, "revenue", -echelon.price)
    if echelon.unmet_cost is not None and len(echelon.products):
        timed = echelon.timed or len(horizon.micro) == 1
        yield (unmet := Part("unmet", name, echelon, products=echelon.products, timed=timed))
        yield from _priced(unmet, name, "unmet", echelon.unmet_cost)
    if echelon.uncollected_cost is not None and len(echelon.returned):
        yield from _priced(replace(served, products=echelon.returned), name, "uncollected", echelon.uncollected_cost)


def _flow(flow: Flow) -> Iterator[Part]:
    yield (shipped := Part("shipped", flow.name, flow, "", flow.products, True, ("shipped", flow.name)))
    yield from _priced(shipped, flow.source, "transport", flow.cost, flow.emissions)
    if flow.fixed_cost.values.any():
        used = replace(shipped, products=None, activity=("on", flow.name))
        yield from _priced(used, flow.source, "transport", flow.fixed_cost)
    if vehicle := flow.vehicle:
        vehicles = replace(shipped, products=None, activity=("vehicles", flow.name))
        yield from _priced(vehicles, flow.source, "transport", vehicle.cost, vehicle.emissions)
