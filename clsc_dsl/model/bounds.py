"""Bounds on activity that some optimal plan keeps. They tie activity to open sites, in place of a big-M.

docs/bounds.md gives the argument. In short: what the limits allow is one bound. Where they allow anything, the part of
a plan that no demand, return or minimum calls for can be taken out at no cost, and what is left has a bound.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from clsc_dsl.model.totals import Activity, Totals
from clsc_dsl.network.types import Facilities, Network, Recipe

Node = tuple[str, str]
"""A facility echelon and a product."""

_ROUNDS = 300


@dataclass(frozen=True)
class Bounds:
    """Each holds for one site or lane in one period, and is infinite where none could be derived."""

    bought: Mapping[str, float]  # echelon: all products together
    runs: Mapping[str, float]  # recipe
    volume: Mapping[Node, float]  # what is held, shipped, received or disposed of

    @property
    def finite(self) -> bool:
        return all(math.isfinite(v) for part in (self.bought, self.runs, self.volume) for v in part.values())

    def or_else(self, value: float) -> "Bounds":
        """These bounds, with `value` for each that is infinite. The result may cut off the optimum."""
        parts = (self.bought, self.runs, self.volume)
        return Bounds(*({key: v if math.isfinite(v) else value for key, v in part.items()} for part in parts))  # type: ignore[arg-type]


def derive_bounds(network: Network, *, limits: bool = True, budget: float = math.inf) -> Bounds:
    """`budget` is the cost of a known plan. With `limits` off, the bounds still hold when maximums are raised."""
    return _Derivation(network, Totals(network, limits=limits, budget=budget)).bounds()


class _Derivation:
    """Follows what is called for (pulls) upstream, and what must go somewhere (pushes) downstream."""

    def __init__(self, network: Network, totals: Totals) -> None:
        self.network, self.totals = network, totals
        self.nodes = [(name, product) for name, e in network.facilities.items() for product in e.products]
        self.recipes = [(name, recipe) for name, e in network.facilities.items() for recipe in e.recipes]
        self._trace_flows()
        self.most = {activity: totals.most({activity: 1.0}) for activity in totals.cost}
        self.most_on_paths = {node: self._most_on_paths(node) for node in self.nodes}

        # What must stay in the plan: amounts of activities, and amounts that pass through a node.
        self.kept: dict[Activity, float] = defaultdict(float)
        self.through: dict[Node, float] = defaultdict(float)
        for echelon in network.facilities.values():
            self._keep_minimums(echelon)
        self._keep_profit()

    def bounds(self) -> Bounds:
        pulled, pushed, pull, push = self._spread()
        runs = {}
        for _, recipe in self.recipes:
            called = sum(pulled[recipe.name, p] for p in recipe.outputs)
            called += sum(pushed[recipe.name, p] for p in recipe.inputs)
            runs[recipe.name] = min(self.most["run", recipe.name], self.kept["run", recipe.name] + called)
        bought: dict[str, float] = defaultdict(float)
        volume = {}
        for node in self.nodes:
            wanted = sum(pull[other] for other in self.downstream[node])
            if ("buy", *node) in self.most:
                bought[node[0]] += min(self.most["buy", *node], self.kept["buy", *node] + wanted)
            on_paths = wanted + sum(push[other] for other in self.upstream[node])
            circling = sum(self.through[other] for other in self._circle(node))
            volume[node] = min(self.most_on_paths[node], on_paths) + circling
        bought = {name: _rounded_up(bought[name]) for name in self.network.facilities}
        return Bounds(
            bought, {k: _rounded_up(v) for k, v in runs.items()}, {k: _rounded_up(v) for k, v in volume.items()}
        )

    def _trace_flows(self) -> None:
        """Where each product can go from each echelon, and where it can come from, unchanged."""
        self.next: dict[Node, list[Node]] = defaultdict(list)
        for flow in self.network.flows.values():
            if flow.source in self.network.facilities and flow.target in self.network.facilities:
                for product in flow.products:
                    self.next[flow.source, product].append((flow.target, product))
        self.downstream: dict[Node, list[Node]] = {}
        self.upstream: dict[Node, list[Node]] = defaultdict(list)
        for node in self.nodes:
            reached = self.downstream[node] = [node]
            for at in reached:
                reached.extend(step for step in dict.fromkeys(self.next[at]) if step not in reached)
                self.upstream[at].append(node)

    def _circle(self, node: Node) -> list[Node]:
        """The nodes with which goods at `node` can go round and round, without being bought or used."""
        ring = [other for other in self.downstream[node] if other in self.upstream[node]]
        stock_wraps = self.network.horizon.cyclic and self.network.facilities[node[0]].storage is not None
        return ring if len(ring) > 1 or node in self.next[node] or stock_wraps else []

    def _most_on_paths(self, node: Node) -> float:
        """Goods that pass a node come into being upstream of it, and end downstream."""
        sides = []
        for nodes, kinds in ((self.upstream[node], ("buy", "initial")), (self.downstream[node], ("keep", "dispose"))):
            ends: dict[Activity, float] = defaultdict(float)
            starting = "buy" in kinds
            for other in nodes:
                ends.update({(kind, *other): 1.0 for kind in kinds if (kind, *other) in self.most})
                ends.update(self._with_customers(other, inbound=starting))
                for recipe in self.network.facilities[other[0]].recipes:
                    if amount := (recipe.outputs if starting else recipe.inputs).get(other[1]):
                        ends["run", recipe.name] += amount
            sides.append(self.totals.most(ends))
        return min(sides)

    def _with_customers(self, node: Node, *, inbound: bool) -> dict[Activity, float]:
        end = {"target" if inbound else "source": node[0]}
        shipments = self.totals.shipments(product=node[1], **end)
        return {activity: 1.0 for activity in shipments if not self.totals.is_internal(activity)}

    def _keep_minimums(self, echelon: Facilities) -> None:
        name, content = echelon.name, self.network.policy.recycled_content
        for recipe in echelon.recipes:
            self.kept["run", recipe.name] = float(echelon.production_min.values.sum())
            if content and name in content.at and any(product in content.recycled for product in recipe.inputs):
                self.kept["run", recipe.name] = math.inf
        if supply := echelon.supply:
            for product in supply.cost.get_index("product"):
                self.kept["buy", name, product] = float(supply.min.values.sum())
        for flow in self.network.flows.values():
            if flow.source == name and flow.target in self.network.facilities:
                least, shipped = float(flow.min.values.sum()), float(echelon.throughput_min.values.sum())
                for product in flow.products:
                    self.through[name, product] += least / float(self.network.weight.sel(product=product)) + shipped
        if storage := echelon.storage:
            held = storage.safety_stock.values.sum(axis=(0, 2)) + storage.final.values.sum(axis=0)
            for product, amount in zip(echelon.products, held, strict=True):
                self.through[name, product] += float(amount)
        if disposal := echelon.disposal:
            for number, product in enumerate(disposal.cost.get_index("product")):
                targets = disposal.recovery_target.values[:, number]
                if target := float(np.max(targets, where=targets < 1, initial=0.0)):
                    self.through[name, product] += self.most["dispose", name, product] / (1 - target)

    def _keep_profit(self) -> None:
        """Where salvage can pay for its own making, taking activity out may cost money. Keep all that may be part."""
        if not self.totals.can_profit(self.most):
            return
        endless = self.totals.can_profit(activity for activity, most in self.most.items() if math.isinf(most))
        for activity, most in self.most.items():
            if not self.totals.is_internal(activity) or (math.isinf(most) and not endless):
                continue
            if activity[0] in ("buy", "run"):
                self.kept[activity] = most
            elif activity[0] == "ship":
                if math.isfinite(most):
                    self.through[self.network.flows[activity[1]].source, activity[2]] += most
            else:
                self.through[activity[1], activity[2]] += most

    def _spread(self) -> tuple[dict[Node, float], dict[Node, float], dict[Node, float], dict[Node, float]]:
        """The runs of each recipe that each output pulls and each input pushes, and the pull and push at each node."""
        base_pull, base_push = {}, {}
        for node in self.nodes:
            passing = min(self.through[node], self.most_on_paths[node])
            bought = min(self.kept["buy", *node], self.most.get(("buy", *node), 0.0))
            base_pull[node] = passing + self.totals.most(self._with_customers(node, inbound=False))
            base_push[node] = passing + self.totals.most(self._with_customers(node, inbound=True))
            base_push[node] += bought + self.most.get(("initial", *node), 0.0)

        pulled: dict[Node, float] = defaultdict(float)
        pushed: dict[Node, float] = defaultdict(float)
        for rounds in range(1, 10**9):
            pull, push = dict(base_pull), dict(base_push)
            for name, recipe in self.recipes:
                for product, amount in recipe.inputs.items():
                    pull[name, product] += amount * self._runs_but(recipe, pulled, pushed, input_=product)
                for product, amount in recipe.outputs.items():
                    push[name, product] += amount * self._runs_but(recipe, pulled, pushed, output=product)
            settled = True
            for name, recipe in self.recipes:
                most = self.most["run", recipe.name]
                for runs, amounts, need, reach in (
                    (pulled, recipe.outputs, pull, self.downstream),
                    (pushed, recipe.inputs, push, self.upstream),
                ):
                    for product, amount in amounts.items():
                        called = min(most, sum(need[other] for other in reach[name, product]) / amount)
                        if called > runs[recipe.name, product] * (1 + 1e-12):
                            # A series that has not settled by now is taken at its ceiling.
                            runs[recipe.name, product] = called if rounds < _ROUNDS else most
                            settled = False
            if settled:
                break
        return pulled, pushed, pull, push

    def _runs_but(
        self, recipe: Recipe, pulled: dict[Node, float], pushed: dict[Node, float], input_: str = "", output: str = ""
    ) -> float:
        """The runs called for by anything but one product: those runs use or make it beyond what it asked for."""
        runs = self.kept["run", recipe.name]
        runs += sum(pulled[recipe.name, product] for product in recipe.outputs if product != output)
        runs += sum(pushed[recipe.name, product] for product in recipe.inputs if product != input_)
        return min(runs, self.most["run", recipe.name])


def _rounded_up(value: float) -> float:
    """Four significant digits, upwards, so that round-off neither cuts a plan off nor changes the written files."""
    if value <= 0 or value > 1e18:
        return 0.0 if value <= 0 else math.inf
    exponent = math.floor(math.log10(value * (1 + 1e-6))) - 3
    return float(f"{math.ceil(value * (1 + 1e-6) / 10.0**exponent)}e{exponent}")
