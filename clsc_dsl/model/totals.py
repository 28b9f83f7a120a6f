"""A small linear program over a network's totals: one column for each activity of an echelon, over the horizon.

The totals of every plan satisfy it, so its maxima bound every plan.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping

import highspy
import numpy as np
from xarray import DataArray

from clsc_dsl.model.algebra import Array
from clsc_dsl.network.types import Customers, Facilities, Flow, Network

Activity = tuple[str, ...]
"""("buy" | "initial" | "keep" | "dispose", echelon, product), ("run", recipe) or ("ship", flow, product)."""


class Totals:
    """With `limits` off, the user's maximums and recovery targets are ignored."""

    def __init__(self, network: Network, *, limits: bool = True, budget: float = np.inf) -> None:
        self.network = network
        self.cost: dict[Activity, float] = {}  # the least cost of a unit, at any site and time
        self.balance: dict[Hashable, dict[Activity, float]] = defaultdict(dict)
        self._given: list[tuple[Mapping[Activity, float], float]] = []  # rows: at most this much
        self._limits: list[tuple[Mapping[Activity, float], float]] = []
        for flow in network.flows.values():
            self._add_flow(flow)
        for echelon in network.facilities.values():
            self._add_facilities(echelon)
        for customers in network.customers.values():
            self._add_customers(customers)
        self._column = {activity: number for number, activity in enumerate(self.cost)}
        rows = [*self._given, *(self._limits if limits else ()), (self.cost, budget)]
        self._highs = self._program(rows, np.full(len(self.cost), np.inf))

    def most(self, weights: Mapping[Activity, float]) -> float:
        """The greatest weighted sum of these totals in any plan."""
        if not weights:
            return 0.0
        status = self._minimise(self._highs, {activity: -weight for activity, weight in weights.items()})
        optimal = status == highspy.HighsModelStatus.kOptimal
        return max(0.0, -self._highs.getObjectiveValue()) if optimal else np.inf

    def can_profit(self, activities: Iterable[Activity]) -> bool:
        """Whether some mix of these activities that balances, with no customer's part, might earn money."""
        upper = np.zeros(len(self.cost))
        upper[[self._column[activity] for activity in activities if self.is_internal(activity)]] = 1.0
        if not any(cost < 0 and most for cost, most in zip(self.cost.values(), upper, strict=True)):
            return False
        highs = self._program([], upper)
        scale = max(abs(cost) for cost in self.cost.values() if cost < 0)
        self._minimise(highs, {activity: cost / scale for activity, cost in self.cost.items()})
        return bool(highs.getObjectiveValue() < -1e-12)

    def is_internal(self, activity: Activity) -> bool:
        if activity[0] != "ship":
            return activity[0] != "initial"
        flow = self.network.flows[activity[1]]
        return flow.source in self.network.facilities and flow.target in self.network.facilities

    def shipments(self, *, source: str = "", target: str = "", product: str = "") -> dict[Activity, float]:
        """The shipments that match, each with weight 1."""
        return {
            ("ship", flow.name, carried): 1.0
            for flow in self.network.flows.values()
            if source in ("", flow.source) and target in ("", flow.target)
            for carried in flow.products
            if product in ("", carried)
        }

    def _add(self, activity: Activity, cost: float, changes: Iterable[tuple[str, str, float]]) -> None:
        self.cost[activity] = cost
        for echelon, product, amount in changes:
            if echelon in self.network.facilities:
                row = self.balance[echelon, product]
                row[activity] = row.get(activity, 0.0) + amount

    def _least(self, cost: Array) -> float:
        least = float(cost.min()) if cost.size else 0.0
        return least * float(self.network.horizon.discount.min() if least > 0 else self.network.horizon.discount.max())

    def _add_flow(self, flow: Flow) -> None:
        target = self.network.customers.get(flow.target)
        for number, product in enumerate(flow.products):
            cost = self._least(flow.cost.values[:, number])
            if target and product in target.products:
                cost += self._least(-target.price.sel(product=product).values)
            self._add(("ship", flow.name, product), cost, [(flow.source, product, -1), (flow.target, product, 1)])
        weights = self.network.weight.sel(product=flow.products).values
        load: dict[Activity, float] = {
            ("ship", flow.name, product): float(w) for product, w in zip(flow.products, weights, strict=True)
        }
        (self._limits if len(flow.origin) else self._given).append((load, float(flow.max.values.sum())))

    def _add_facilities(self, echelon: Facilities) -> None:
        name = echelon.name

        def limit(own: DataArray, key: str) -> Array:
            sizes = [getattr(size, key).values for size in echelon.sizes.values()]
            return np.minimum(own.values, np.max(sizes, axis=0)) if sizes else own.values

        def each(kind: str, cost: DataArray, sign: float) -> dict[Activity, float]:
            for number, product in enumerate(cost.get_index("product")):
                unit = cost.values[:, number, -1:] if kind == "keep" else cost.values[:, number]
                self._add((kind, name, product), self._least(unit), [(name, product, sign)])
            return {(kind, name, product): 1.0 for product in cost.get_index("product")}

        for recipe in echelon.recipes:
            changes = [(name, p, -q) for p, q in recipe.inputs.items()]
            changes += [(name, p, q) for p, q in recipe.outputs.items()]
            self._add(("run", recipe.name), self._least(recipe.cost.values), changes)
        runs: dict[Activity, float] = {("run", recipe.name): 1.0 for recipe in echelon.recipes}
        self._limits.append((runs, limit(echelon.production_max, "production").sum()))
        self._limits.append((self.shipments(source=name), limit(echelon.throughput_max, "throughput").sum()))
        for resource, most in echelon.resources.items():
            users = [recipe for recipe in echelon.recipes if resource in recipe.uses]
            self._limits.append(({("run", r.name): float(r.uses[resource].min()) for r in users}, float(most.sum())))
        if echelon.supply:
            self._limits.append((each("buy", echelon.supply.cost, 1), limit(echelon.supply.max, "supply").sum()))
        if (storage := echelon.storage) and not self.network.horizon.cyclic:
            weights = self.network.weight.sel(product=echelon.products).values
            load = dict(zip(each("keep", storage.cost, -1), weights, strict=True))
            self._limits.append((load, limit(storage.capacity, "storage")[:, -1].sum()))
            for number, product in enumerate(echelon.products):
                self._add(("initial", name, product), 0.0, [(name, product, 1)])
                self._given.append(({("initial", name, product): 1.0}, storage.initial.values[:, number].sum()))
                self._limits.append(
                    ({("keep", name, product): 1.0}, storage.product_capacity.values[:, number, -1].sum())
                )
        if disposal := echelon.disposal:
            self._limits.append((each("dispose", disposal.cost, -1), disposal.max.values.sum()))
            for number, product in enumerate(disposal.cost.get_index("product")):
                disposed: dict[Activity, float] = {("dispose", name, product): 1.0}
                self._limits.append((disposed, disposal.product_max.values[:, number].sum()))
                if target := float(disposal.recovery_target.values[:, number].min()):
                    handled = self.shipments(target=name, product=product)
                    handled |= {("run", r.name): r.outputs[product] for r in echelon.recipes if product in r.outputs}
                    self._limits.append((disposed | {a: (target - 1) * q for a, q in handled.items()}, 0.0))

    def _add_customers(self, echelon: Customers) -> None:
        name = echelon.name
        demand = dict(zip(echelon.products, echelon.demand.values.sum(axis=(0, 2)), strict=True))
        arisings = dict(zip(echelon.returned, echelon.arisings.values.sum(axis=(0, 2)), strict=True))
        for product in self.network.products:
            self._given.append((self.shipments(target=name, product=product), demand.get(product, 0.0)))
            collected = defaultdict(float, self.shipments(source=name, product=product))
            for recipe in echelon.recipes:
                ((sold, quantity),) = recipe.inputs.items()
                if product in recipe.outputs:
                    for delivery in self.shipments(target=name, product=sold):
                        collected[delivery] -= recipe.outputs[product] / quantity
            self._given.append((collected, arisings.get(product, 0.0)))

    def _program(self, rows: list[tuple[Mapping[Activity, float], float]], upper: Array) -> highspy.Highs:
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.addVars(len(upper), np.zeros(len(upper)), upper)
        sides = [(row, 0.0, 0.0) for row in self.balance.values()]
        for row, low, high in sides + [(row, -np.inf, most) for row, most in rows if row and np.isfinite(most)]:
            columns = np.array([self._column[activity] for activity in row], dtype=np.int32)
            highs.addRow(low, high, len(row), columns, np.array(list(row.values()), dtype=float))
        return highs

    def _minimise(self, highs: highspy.Highs, weights: Mapping[Activity, float]) -> highspy.HighsModelStatus:
        cost = np.zeros(len(self.cost))
        cost[[self._column[activity] for activity in weights]] = list(weights.values())
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
        highs.run()
        return highs.getModelStatus()
