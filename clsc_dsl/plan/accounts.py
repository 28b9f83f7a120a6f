"""The costs and emissions of a plan, by kind, echelon and macro period."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from xarray import DataArray

from clsc_dsl.arrays import Array
from clsc_dsl.network.kinds import EMISSION_KINDS, falls
from clsc_dsl.network.parts import priced_part
from clsc_dsl.network.types import Customers, Facilities
from clsc_dsl.plan.activity import Activity, Shipments
from clsc_dsl.plan.amounts import Amounts
from clsc_dsl.plan.tables import COST_KINDS, Rows, cells

Ledger = dict[tuple[str, str], Array]
"""A kind and an echelon: an amount for each macro period."""


class Accounts:
    """`spent` and `emitted` are for one year of each macro period, and not yet discounted."""

    def __init__(self, activity: Activity) -> None:
        self.activity, self.horizon, network = activity, activity.horizon, activity.network
        self.spent: list[Amounts] = []
        self.emitted: list[Amounts] = []
        for echelon in network.facilities.values():
            self._investment(echelon)
            self._operations(echelon)
        for customers in network.customers.values():
            self._customers(customers)
        for sent in activity.shipments:
            self._transport(sent)
        price = network.policy.carbon_price.values[self.horizon.macro_of]
        for each in self.emitted:
            part = replace(each.part, of="cost", kind="carbon")
            self.spent.append(replace(each, part=part, value=each.value * price[each.period]))

    def cost_rows(self, penalties: Array) -> list[Rows]:
        """`penalties` are those of the rules, by macro period and discounted. They belong to no echelon."""
        worth = {key: amount * self.horizon.worth(falls(key[0])) for key, amount in self._ledger(self.spent).items()}
        return self._rows(worth | {("penalty", ""): penalties}, COST_KINDS, "amount")

    def emission_rows(self) -> list[Rows]:
        return self._rows(self._ledger(self.emitted), EMISSION_KINDS, "quantity")

    def emissions(self) -> Array:
        """Of the whole network, by macro period."""
        return sum(self._ledger(self.emitted).values(), np.zeros(len(self.horizon.macro)))

    def _ledger(self, book: Iterable[Amounts]) -> Ledger:
        ledger: Ledger = defaultdict(lambda: np.zeros(len(self.horizon.macro)))
        for each in book:
            ledger[each.part.kind, each.part.at] += each.by_macro(self.horizon)
        return ledger

    def _rows(self, ledger: Ledger, kinds: Iterable[str], column: str) -> list[Rows]:
        return [
            cells(amount != 0, {"macro": self.horizon.macro}, kind=kind, echelon=name, **{column: amount})
            for kind in kinds
            for name in (*self.activity.network.echelon_order, "")
            if (amount := ledger.get((kind, name))) is not None
        ]

    def _pay(
        self,
        kind: str,
        echelon: Facilities | Customers,
        amount: Array,
        cost: DataArray | Array,
        emissions: DataArray | None = None,
        products: pd.Index | None = None,
        activity: tuple[str, ...] = (),
    ) -> None:
        for of, book, rate in (("cost", self.spent, cost), ("emissions", self.emitted, emissions)):
            if rate is not None:
                part = replace(priced_part(of, kind, echelon, products), activity=activity)
                book.append(Amounts.of(part, amount * np.asarray(rate), self.horizon))

    def _investment(self, echelon: Facilities) -> None:
        is_open, taken = self.activity.is_open(echelon), self.activity.size(echelon)
        change = np.diff(is_open.astype(int), axis=1, prepend=echelon.existing.values[:, None])
        fixed, operating = echelon.opening_cost.values, echelon.operating_cost.values
        for label, size in echelon.sizes.items():
            fixed = fixed + size.opening_cost.values * (taken == label)[:, None]
            operating = operating + size.operating_cost.values * (taken == label)[:, None]
        self._pay("fixed", echelon, change > 0, fixed)
        self._pay("operating", echelon, is_open, operating)
        if echelon.closing_cost is not None:
            self._pay("closing", echelon, change < 0, echelon.closing_cost)
        at_the_end = is_open & (np.arange(is_open.shape[1]) == is_open.shape[1] - 1)
        self._pay("residual", echelon, at_the_end, -echelon.residual_value.values[:, None])
        for measure, expansion in echelon.expansion.items():
            self._pay("expansion", echelon, self.activity.added(echelon, measure), expansion.cost)
            self._pay("operating", echelon, self.activity.expanded(echelon, measure), expansion.operating_cost)

    def _operations(self, echelon: Facilities) -> None:
        name, decisions = echelon.name, self.activity.decisions
        for kind, of in (("supply", "bought"), ("disposal", "disposed"), ("storage", "stock")):
            if rates := getattr(echelon, kind):
                chosen, products = getattr(decisions, of)[name].values, rates.cost.get_index("product")
                self._pay(kind, echelon, chosen, rates.cost, getattr(rates, "emissions", None), products, (of, name))
        for recipe in echelon.recipes:
            runs, activity = decisions.runs[recipe.name].values, ("runs", recipe.name)
            self._pay("production", echelon, runs, recipe.cost, recipe.emissions, activity=activity)
            self._pay("setup", echelon, runs > 0, recipe.setup_cost, activity=activity)

    def _customers(self, echelon: Customers) -> None:
        activity, products = self.activity, echelon.products
        delivered = activity.by_macro(activity.arrived(echelon, products))
        self._pay("revenue", echelon, -delivered, echelon.price, None, products)
        if echelon.unmet_cost is not None:
            self._pay("unmet", echelon, activity.unmet(echelon), echelon.unmet_cost, None, products)
        if (cost := echelon.uncollected_cost) is not None:
            self._pay("uncollected", echelon, activity.uncollected(echelon), cost, None, echelon.returned)
        if echelon.exclusion_cost is not None:
            left_out = ~activity.served(echelon)[:, None] & (np.arange(len(self.horizon.macro)) == 0)
            self._pay("exclusion", echelon, left_out, echelon.exclusion_cost.values[:, None])

    def _transport(self, sent: Shipments) -> None:
        flow, trips = sent.flow, sent.trips
        for of, book, rate in (("cost", self.spent, flow.cost), ("emissions", self.emitted, flow.emissions)):
            part = priced_part(of, "transport", flow, flow.products)
            book.append(Amounts(part, sent.lane, sent.product, sent.period, sent.quantity * sent.at(rate)))

        def by_trip(of: str, rate: DataArray, count: Array | float) -> list[Amounts]:
            value, none = count * rate.values[trips.lane, trips.period], np.zeros_like(trips.lane)
            part = priced_part(of, "transport", flow, None)
            return [Amounts(part, trips.lane, none, trips.period, value)] if value.any() else []

        self.spent += by_trip("cost", flow.fixed_cost, 1.0)
        if flow.vehicle and trips.vehicles is not None:
            self.spent += by_trip("cost", flow.vehicle.cost, trips.vehicles)
            self.emitted += by_trip("emissions", flow.vehicle.emissions, trips.vehicles)
