"""What follows from a solver's decisions: arrivals, output, returns and shortfalls."""

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from xarray import DataArray

from clsc_dsl.arrays import Array
from clsc_dsl.network.types import Customers, Facilities, Flow, Network
from clsc_dsl.plan.decisions import Decisions
from clsc_dsl.plan.tables import ROUNDING, TOLERANCE, tidy


@dataclass(frozen=True)
class Shipments:
    """The cells of a flow that are not 0. Nearly all are, so nothing else looks at the whole array."""

    flow: Flow
    lane: Array
    product: Array
    period: Array
    arrival: Array
    quantity: Array

    def at(self, values: DataArray) -> Array:
        return values.values[self.lane, self.product, self.period]


class Activity:
    """Arrays are by site, product and period unless their method says otherwise."""

    def __init__(self, network: Network, decisions: Decisions) -> None:
        self.network, self.horizon = network, network.horizon
        # Everything is worked out from the figures as the tables will show them.
        tidied: dict[str, Any] = {
            kind: {name: chosen.copy(data=tidy(chosen.values)) for name, chosen in getattr(decisions, kind).items()}
            for kind in ("bought", "runs", "stock", "disposed")
        }
        self.decisions = replace(decisions, **tidied)
        self.shipments = [self._shipments(flow) for flow in network.flows.values()]

    def _shipments(self, flow: Flow) -> Shipments:
        shipped = self.decisions.shipped[flow.name].values
        lane, product, period = np.nonzero(shipped)
        arrival = (period + flow.time.values[lane]) % self.horizon.length
        return Shipments(flow, lane, product, period, arrival, tidy(shipped[lane, product, period]))

    def is_open(self, echelon: Facilities) -> Array:
        """By site and macro period."""
        return self.decisions.open[echelon.name].transpose("site", "macro").values.astype(bool)

    def served(self, echelon: Customers) -> Array:
        """By site."""
        return self.decisions.served[echelon.name].values.astype(bool)

    def size(self, echelon: Facilities) -> Array:
        """The name of each site's size, or blank."""
        taken = self.decisions.size.get(echelon.name, {})
        names = np.array([taken.get(site, "") for site in echelon.sites], dtype=object)
        return np.where(self.is_open(echelon).any(axis=1), names, "")

    def arrived(
        self, echelon: Facilities | Customers, products: pd.Index, sources: Container[str] | None = None
    ) -> Array:
        """From all echelons, or only from `sources`."""
        chosen = (s for s in self.shipments if sources is None or s.flow.source in sources)
        ends = [(s, s.flow.destination, s.arrival) for s in chosen if s.flow.target == echelon.name]
        return self._at_sites(echelon, products, ends)

    def shipped(self, echelon: Facilities | Customers, products: pd.Index) -> Array:
        ends = [(s, s.flow.origin, s.period) for s in self.shipments if s.flow.source == echelon.name]
        return self._at_sites(echelon, products, ends)

    def made(self, echelon: Facilities, products: pd.Index) -> Array:
        made = self._zeros(echelon, products)
        for recipe in echelon.recipes:
            yields = np.array([recipe.outputs.get(product, 0.0) for product in products])
            made += self.later(self.decisions.runs[recipe.name].values, recipe.time)[:, None] * yields[:, None]
        return made

    def returned(self, echelon: Customers) -> Array:
        returned = echelon.arisings.values * self.served(echelon)[:, None, None]
        for recipe in echelon.recipes:
            ((sold, quantity),) = recipe.inputs.items()
            fractions = np.array([recipe.outputs.get(product, 0.0) / quantity for product in echelon.returned])
            sales = self.arrived(echelon, pd.Index([sold], dtype=object))
            returned = returned + self.later(sales, recipe.time) * fractions[:, None]
        return returned

    def unmet(self, echelon: Customers) -> Array:
        """By site, product and macro period."""
        wanted = echelon.demand.values * self.served(echelon)[:, None, None]
        return _remainder(wanted, self.by_macro(self.arrived(echelon, echelon.products)), echelon.unmet_cost)

    def uncollected(self, echelon: Customers) -> Array:
        """By site, product and macro period."""
        collected = self.by_macro(self.shipped(echelon, echelon.returned))
        return _remainder(self.by_macro(self.returned(echelon)), collected, echelon.uncollected_cost)

    def by_macro(self, values: Array) -> Array:
        """Add up the last axis, of periods, within each macro period."""
        return values.reshape(*values.shape[:-1], len(self.horizon.macro), len(self.horizon.micro)).sum(axis=-1)

    def in_all(self, values: Array) -> Array:
        """The total in each macro period, of an array whose last axis is the period."""
        return self.by_macro(values.sum(axis=tuple(range(values.ndim - 1))))

    def _zeros(self, echelon: Facilities | Customers, products: pd.Index) -> Array:
        return np.zeros((len(echelon.sites), len(products), self.horizon.length))

    def _at_sites(
        self, echelon: Facilities | Customers, products: pd.Index, ends: list[tuple[Shipments, Array, Array]]
    ) -> Array:
        total = self._zeros(echelon, products)
        for shipments, site, period in ends:
            product = products.get_indexer(shipments.flow.products)[shipments.product]
            asked = product >= 0
            np.add.at(total, (site[shipments.lane][asked], product[asked], period[asked]), shipments.quantity[asked])
        return total

    def later(self, values: Array, lag: int) -> Array:
        moved = np.roll(values, lag % self.horizon.length, axis=-1)
        if not self.horizon.cyclic:
            moved[..., :lag] = 0.0
        return moved


def _remainder(whole: Array, part: Array, cost: DataArray | None) -> Array:
    """Where there is no cost the model allows no remainder, so what is left is the solver's tolerance."""
    left = whole - part
    return np.where(left > (TOLERANCE if cost is None else ROUNDING) * whole, left, 0.0)
