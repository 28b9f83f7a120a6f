"""The rules that goods count once, towards a recovery target and towards a least throughput."""

from collections.abc import Collection

import numpy as np

from clsc_dsl.arrays import Array
from clsc_dsl.network.circuits import Lanes, Pool, recovery_pools, round_trips
from clsc_dsl.network.types import Facilities
from clsc_dsl.plan.verification.audit import Audit, grid
from clsc_dsl.plan.verification.reading import Stated, listed


def check_counted_once(audit: Audit, stated: Stated) -> None:
    for pool in recovery_pools(audit.network):
        goods = _Goods(audit, stated, pool.product)
        _note_recovered(goods, pool, _check_pool(goods, pool) if pool.recounts else (np.inf, np.inf))
    for echelon in audit.network.facilities.values():
        _check_throughput(audit, stated, echelon)


class _Goods:
    """What the plan does with one product. Arrays are by site and period."""

    def __init__(self, audit: Audit, stated: Stated, product: str) -> None:
        self.audit, self.stated, self.product = audit, stated, product

    def held(self, name: str, table: str) -> Array:
        sites = self.stated.sites[name]
        return sites.held[table][:, sites.products.get_loc(self.product)]

    def initial(self, name: str) -> Array:
        """By site."""
        storage, working = self.audit.network.facilities[name].storage, self.stated.sites[name].working[:, 0]
        return working * (storage.initial.sel(product=self.product).values if storage else 0.0)

    def made(self, name: str, *, net: bool) -> Array:
        made = np.zeros(self.held(name, "stock").shape)
        for recipe in self.audit.network.facilities[name].recipes:
            each = recipe.outputs.get(self.product, 0.0) - net * recipe.inputs.get(self.product, 0.0)
            made += max(each, 0.0) * self.audit.delayed(self.stated.sites[name].runs[recipe.name], recipe.time)
        return made

    def arrived(self, name: str, sources: Collection[str], *, late: bool = False) -> Array:
        """With `late`, only what left in another macro period."""
        arrived = np.zeros(self.held(name, "stock").shape)
        for flow, rows in self.stated.shipments.items():
            if self.audit.network.flows[flow].target == name and self.audit.network.flows[flow].source in sources:
                crosses = self.audit.horizon.macro_of[rows["arrival"]] != rows["macro_at"]
                rows = rows.where((rows["product"] == self.product) & (crosses | (not late)))
                np.add.at(arrived, (rows["to_at"], rows["arrival"]), rows["quantity"])
        return arrived

    def entered(self, name: str, inside: Collection[str]) -> Array:
        entered = self.arrived(name, set(self.audit.network.echelon_order) - set(inside))
        entered[:, 0] += self.initial(name)
        return entered + self.made(name, net=True) + self.held(name, "supply")

    def on_lanes(self, name: str, lanes: Lanes, site: str, period: str) -> Array:
        amounts = np.zeros(self.held(name, "stock").shape)
        for flow, chosen in lanes.items():
            rows = self.stated.shipments[flow]
            rows = rows.where((rows["product"] == self.product) & chosen[rows["lane"]])
            np.add.at(amounts, (rows[site], rows[period]), rows["quantity"])
        return amounts


def _check_pool(goods: _Goods, pool: Pool) -> tuple[float, float]:
    """Returns how much enters the pool over the horizon, and how much of that may be disposed of."""
    audit, inside = goods.audit, [*pool.targets, *pool.between]

    def tally(amounts: dict[str, Array]) -> Array:
        """By macro period: the goods, and below them what may be disposed of."""
        sums = np.zeros((2, len(audit.horizon.macro)))
        for name, amount in amounts.items():
            by_macro = audit.per_macro(amount)
            sums += [by_macro.sum(axis=0), (by_macro * (1 - pool.target_at(name))).sum(axis=0)]
        return sums

    direct = tally({name: goods.entered(name, inside) for name in pool.targets})
    brought = tally({name: goods.arrived(name, pool.between) for name in pool.targets})
    between = tally({name: goods.entered(name, inside) for name in pool.between})
    begins = (np.arange(audit.horizon.length) % len(audit.horizon.micro) == 0) & (not audit.horizon.cyclic)
    carried = tally(
        {n: goods.arrived(n, inside, late=True) + audit.delayed(goods.held(n, "stock"), 1) * begins for n in inside}
    )
    disposed = sum(audit.per_macro(goods.held(name, "disposal")).sum(axis=0) for name in pool.targets) * pool.applies
    present = direct + np.minimum(brought, between) + carried
    in_all = direct.sum(axis=1) + np.minimum(brought.sum(axis=1), between.sum(axis=1))

    disposed, (handled, most) = np.append(disposed, disposed.sum()), np.column_stack([present, in_all])
    place = {"echelon": pool.name, "product": pool.product}
    label = listed(place | {"macro": np.array([*audit.horizon.macro, ""], dtype=object)})
    message = "{disposed} is disposed of, and with goods counted once the target allows {most}"
    audit.flag("recovery_target", audit.exceeds(disposed, most, handled), label, message, disposed=disposed, most=most)
    return in_all[0], in_all[1]


def _note_recovered(goods: _Goods, pool: Pool, once: tuple[float, float]) -> None:
    audit, handled, allowed, disposed, left = goods.audit, 0.0, 0.0, 0.0, 0.0
    end = np.flatnonzero(pool.applies[audit.horizon.macro_of])[-1]
    for name, target in pool.targets.items():
        covered = (target > 0) | (pool.applies & pool.recounts)
        here = audit.per_macro(goods.arrived(name, audit.network.echelon_order) + goods.made(name, net=False)) * covered
        handled, allowed = handled + here.sum(), allowed + (here - here * target).sum()
        disposed += (audit.per_macro(goods.held(name, "disposal")) * covered).sum()
        left += (goods.held(name, "stock")[:, end] - goods.initial(name)) @ covered.any(axis=1)
    left += sum((goods.held(name, "stock")[:, -1] - goods.initial(name)).sum() for name in pool.beyond)
    if (handled := min(handled, once[0])) > 0:
        left = 0.0 if audit.horizon.cyclic else max(min(left, handled - disposed), 0.0)
        row = {
            "handled": handled,
            "disposed": disposed,
            "in_stock": left,
            "target": 1 - min(allowed, once[1]) / handled,
        }
        audit.expected["recovered"].append(row | {"echelons": [pool.name], "product": pool.product})


def _check_throughput(audit: Audit, stated: Stated, echelon: Facilities) -> None:
    if not (trips := round_trips(audit.network, echelon)):
        return
    name, sites = echelon.name, stated.sites[echelon.name]
    onward, credit = sites.shipped.sum(axis=1), np.zeros(len(echelon.sites))
    for trip in trips:
        goods = _Goods(audit, stated, trip.product)
        sent = goods.on_lanes(name, trip.out, "from_at", "period")
        net = (sent - goods.on_lanes(name, trip.back, "to_at", "arrival")).sum(axis=1)
        distinct = sum(goods.entered(other, trip.ring).sum() for other in trip.ring) if len(trip.ring) > 2 else np.inf
        onward, credit = onward - sent, credit + net.clip(0.0, distinct)
    least = echelon.throughput_min.values * sites.working[:, audit.horizon.macro_of]
    counted, asked = np.minimum(onward, least).sum(axis=1) + credit, least.sum(axis=1)
    audit.flag(
        "throughput.min", audit.exceeds(asked, counted, sites.shipped.sum(axis=(1, 2))),
        grid({"site": echelon.sites}, echelon=name),
        "without goods that go there and back, {counted} is shipped of the {asked} that the horizon asks for",
        counted=counted, asked=asked,
    )  # fmt: skip
