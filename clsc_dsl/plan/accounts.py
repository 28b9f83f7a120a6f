"""The costs and emissions of a plan, by kind, echelon and macro period."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from clsc_dsl.arrays import Array
from clsc_dsl.network.types import Customers, Facilities
from clsc_dsl.plan.activity import Activity
from clsc_dsl.plan.tables import COST_KINDS, Rows, cells

Ledger = dict[tuple[str, str], Array]


class Accounts:
    """`spent` (not yet discounted) and `emitted` map a kind and an echelon to an amount for each macro period."""

    def __init__(self, activity: Activity) -> None:
        self.activity, network = activity, activity.network
        self.spent: Ledger = defaultdict(lambda: np.zeros(len(network.horizon.macro)))
        self.emitted: Ledger = defaultdict(lambda: np.zeros(len(network.horizon.macro)))
        for echelon in network.facilities.values():
            self._investment(echelon)
            self._operations(echelon)
        for customers in network.customers.values():
            self._customers(customers)
        for sent in activity.shipments:
            for ledger, rate in ((self.spent, sent.flow.cost), (self.emitted, sent.flow.emissions)):
                by_period = np.bincount(sent.period, sent.quantity * sent.at(rate), network.horizon.length)
                ledger["transport", sent.flow.source] += activity.by_macro(by_period)
        for (_, name), quantity in self.emitted.items():
            self.spent["carbon", name] += quantity * network.policy.carbon_price.values

    def cost_rows(self) -> list[Rows]:
        discount = self.activity.horizon.discount
        return self._rows({key: amount * discount for key, amount in self.spent.items()}, COST_KINDS, "amount")

    def emission_rows(self) -> list[Rows]:
        return self._rows(self.emitted, ("supply", "production", "transport", "disposal"), "quantity")

    def _rows(self, ledger: Ledger, kinds: Iterable[str], column: str) -> list[Rows]:
        network = self.activity.network
        return [
            cells(amount != 0, {"macro": network.horizon.macro}, kind=kind, echelon=name, **{column: amount})
            for kind in kinds
            for name in network.echelon_order
            if (amount := ledger.get((kind, name))) is not None
        ]

    def _investment(self, echelon: Facilities) -> None:
        name, is_open, taken = echelon.name, self.activity.is_open(echelon), self.activity.size(echelon)
        change = np.diff(is_open.astype(int), axis=1, prepend=0)
        fixed, operating = echelon.fixed_cost.values, echelon.operating_cost.values
        for label, size in echelon.sizes.items():
            fixed = fixed + size.fixed_cost.values * (taken == label)
            operating = operating + size.operating_cost.values * (taken == label)[:, None]
        self.spent["fixed", name] += fixed @ (change > 0)
        self.spent["operating", name] += (operating * is_open).sum(axis=0)
        if echelon.closing_cost is not None:
            self.spent["closing", name] += (echelon.closing_cost.values * (change < 0)).sum(axis=0)

    def _operations(self, echelon: Facilities) -> None:
        name, decisions, in_all = echelon.name, self.activity.decisions, self.activity.in_all
        for kind, rates, chosen in (
            ("supply", echelon.supply, decisions.bought),
            ("disposal", echelon.disposal, decisions.disposed),
        ):
            if rates:
                self.spent[kind, name] += in_all(chosen[name].values * rates.cost.values)
                self.emitted[kind, name] += in_all(chosen[name].values * rates.emissions.values)
        if echelon.storage:
            self.spent["storage", name] += in_all(decisions.stock[name].values * echelon.storage.cost.values)
        for recipe in echelon.recipes:
            runs = decisions.runs[recipe.name].values
            self.spent["production", name] += in_all(runs * recipe.cost.values)
            self.spent["setup", name] += in_all((runs > 0) * recipe.setup_cost.values)
            self.emitted["production", name] += in_all(runs * recipe.emissions.values)

    def _customers(self, echelon: Customers) -> None:
        name, activity = echelon.name, self.activity
        delivered = activity.by_macro(activity.arrived(echelon, echelon.products))
        self.spent["revenue", name] -= (delivered * echelon.price.values).sum(axis=(0, 1))
        if echelon.unmet_cost is not None:
            self.spent["unmet", name] += (activity.unmet(echelon) * echelon.unmet_cost.values).sum(axis=(0, 1))
        if (cost := echelon.uncollected_cost) is not None:
            self.spent["uncollected", name] += (activity.uncollected(echelon) * cost.values).sum(axis=(0, 1))
        if echelon.exclusion_cost is not None:
            self.spent["exclusion", name][0] += echelon.exclusion_cost.values[~activity.served(echelon)].sum()
