"""A first-order method for min c·x with row_lower ≤ A x ≤ row_upper and 0 ≤ x ≤ upper.

It is the restarted, reflected Halpern form of the primal-dual hybrid gradient method (Lu and Yang, "Restarted Halpern
PDHG for linear programming", 2024). An iteration is two products with A. There is no basis, so it starts warm from any
point, and it does not mind the ties between periods among which the simplex method wanders.

**The bound.** For any row prices y, with reduced costs r = c − Aᵀy, weak duality gives

    c·x ≥ Σi min(y_i · row_lower_i, y_i · row_upper_i) + Σj min(r_j, 0) · upper_j

So the bound is true after every epoch, however far the method is from converging. With c = 0, a value above 0 proves
that there is no solution.

**Step sizes.** For any positive s and w, the steps s_j / Σi |a_ij| w_i and w_i / Σj |a_ij| s_j converge (after Pock and
Chambolle, 2011). They are best if s and w are the distances that x and y have yet to go. Each restart moves them
towards the distances of the last epoch, so every column and row finds its own scale.

**The working set.** An epoch iterates only on the columns that are above 0 or nearly pay, and the rows that those could
break. Between epochs all the others are priced, so they count in the bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clsc_dsl.arrays import Array
from clsc_dsl.solve.decompose import effort
from clsc_dsl.solve.decompose.linear import kernels
from clsc_dsl.solve.decompose.linear.shifted import Shifted, by_length


@dataclass(frozen=True)
class Tuning:
    first_epoch: int = 20  # iterations; short, as the first scales are guesses
    epoch: int = 64  # the longest
    patience: int = 6  # epochs without a better bound, after which the scales are set anew
    growth: float = 1.25  # from one epoch to the next
    reach: float = 2.0  # a column is worked on if prices that move this many times their scale would make it pay
    stride: float = 2.0  # a broken row with no such column moves its price this many scales, so that its scale grows
    family_share: float = 0.15  # of its family's mean move is added to each one's own, so that none is left behind
    own_share: float = 0.01  # of its old scale likewise, for families that stood still
    most_change: float = 30.0  # the greatest factor by which a whole side's moves may differ from its scales
    warm: float = 0.03  # at a warm start, each value is expected to move by this share of itself
    faint: float = 1e-3  # a price below this share of what it is likely to need counts as none
    cold: float = 0.4  # at a cold start, by this share of a column's range, or of a cheap column's cost
    cheap: float = 0.03  # the quantile of costs that counts as cheap
    spread: float = 10.0  # and a column by no more than this many times its family's even share of all goods


TUNING = Tuning()
_SAFE = 0.998  # keeps the steps strictly within the limit for convergence
_PLAINLY = 1e-7  # a proof that there is no solution must hold by this share of its terms


@dataclass
class Estimate:
    """Where the method has got to."""

    x: Array
    y: Array
    reduced: Array  # the reduced costs at the prices that gave `bound`
    bound: float = -math.inf  # infinite if there is no solution
    value: float = math.inf  # the cost of x, with a charge for the rows that it breaks
    turnover: float = 0.0  # the sum of its costs and revenues, whatever their sign
    iterations: int = 0


class _Side:
    """The columns, or the rows: which are being worked on, and how far each is expected to move in an epoch."""

    def __init__(self, family: Array, usual: Array, known: Array, scale: Array) -> None:
        """The `known` ones have a `scale` of their own. Any other starts with the `usual` one of its family."""
        self.family, self.usual = family, usual
        self._scales = np.zeros(len(family))
        self._scales[known] = scale
        self.working, self.scale, self.kin = known, scale, family[known]

    def work_on(self, chosen: Array) -> None:
        own, self.kin = self._scales[chosen], self.family[chosen]
        self._scales[self.working] = 0.0
        self.working, self.scale = chosen, np.where(own > 0, own, self.usual[self.kin])

    def learn(self, moved: Array, weight: Array) -> None:
        scale, kin, families = self.scale, self.kin, len(self.usual)
        overall = (moved * weight).sum() / max((scale * weight).sum(), 1e-300)
        overall = min(max(overall, 1 / TUNING.most_change), TUNING.most_change)
        members = np.bincount(kin, minlength=families)
        seen = moved + (TUNING.family_share * np.bincount(kin, moved, families) / np.maximum(members, 1))[kin]
        seen = np.minimum(seen, TUNING.most_change**2 * scale) + TUNING.own_share * overall * scale
        self._scales[self.working] = self.scale = np.clip(np.sqrt(scale * seen), 1e-30, 1e30)
        self.usual = np.where(members, np.bincount(kin, self.scale, families) / np.maximum(members, 1), self.usual)


class FirstOrder:
    def __init__(self, lp: Shifted, start: tuple[Array, Array] | None) -> None:
        """`start` is a guess at x and y."""
        self.lp, self._length, self._longest = lp, float(TUNING.first_epoch), TUNING.epoch
        self._sides = [np.where(np.isfinite(side), side, 0.0) for side in (lp.row_lower, lp.row_upper)]
        self._has_side, self._pulls = (
            (self._sides[0] != 0) | (self._sides[1] != 0),
            (lp.row_lower > 0) | (lp.row_upper < 0),
        )
        width, height = len(lp.cost), len(lp.limits)
        x, y = (np.zeros(width), np.zeros(height)) if start is None else start
        self.estimate = Estimate(np.clip(x, 0.0, lp.upper), y * (lp.limits > 0), np.zeros(width))
        self._columns, self._rows = self._warm() if self.estimate.y.any() else self._cold()
        self._reduced, self._listed, self._reach = np.zeros(width), np.zeros(width, np.intp), np.zeros(height)
        self._stale, self._best, self._best_y = 0, -math.inf, self.estimate.y.copy()
        self._position = np.full(height, -1, np.int32)

    def _cold(self) -> tuple[_Side, _Side]:
        lp, pulling = self.lp, np.flatnonzero(self._pulls)
        live, family = lp.order, lp.column_family[lp.order]
        goods = max(float(np.abs(self._sides[0][pulling]).sum()), 0.1 * np.count_nonzero(lp.limits == 3), 1.0)
        share = TUNING.spread * goods / np.maximum(np.bincount(family, minlength=lp.column_family.max() + 1), 1)
        scale = np.minimum(TUNING.cold * lp.upper[live], share[family])
        columns = _Side(lp.column_family, _means(scale, family, len(share)), live, scale)
        price = TUNING.cold * _typical(lp.cost[live], TUNING.cheap)
        is_equation = np.bincount(lp.row_family, lp.limits == 3) > 0
        usual = price * np.where(is_equation, 1.0, TUNING.family_share)
        known = np.flatnonzero(self._pulls | (lp.likely > 0))
        return columns, _Side(lp.row_family, usual, known, np.maximum(TUNING.cold * lp.likely[known], price))

    def _warm(self) -> tuple[_Side, _Side]:
        lp, sides = self.lp, []
        sizes = np.maximum(np.abs(self.estimate.y), lp.likely * (np.abs(self.estimate.y) < TUNING.faint * lp.likely))
        for values, family in ((self.estimate.x, lp.column_family), (sizes, lp.row_family)):
            known = np.flatnonzero(values)
            size = TUNING.warm * np.abs(values[known])
            usual = TUNING.family_share * _means(size, family[known], family.max(initial=0) + 1)
            sides.append(_Side(family, usual, known, size + usual[family[known]]))
        return sides[0], sides[1]

    def run(self, done: Callable[[Estimate], bool]) -> Estimate:
        """Iterate until `done` says so, or there is proven to be no solution."""
        while True:
            broken, entries = self._price()
            if self.estimate.bound == math.inf or done(self.estimate):
                return self.estimate
            if self._stale > TUNING.patience:
                self._recover()
            else:
                self._epoch(broken, entries)

    def _recover(self) -> None:
        """Scales can feed on their own noise, along prices that change nothing. Go back, and learn more slowly."""
        self.estimate.y[:], self._stale, self._longest = self._best_y, 0, self._longest * 2
        self._columns, self._rows = self._warm()

    @property
    def working_rows(self) -> Array:
        return self._rows.working

    def _price(self) -> tuple[Array, Array]:
        """Update the estimate and the working set. Gives how far each working row is broken, and its length."""
        lp, now, columns, rows = self.lp, self.estimate, self._columns, self._rows
        on, height = rows.working, len(now.y)
        self._reach[on] = TUNING.reach * rows.scale * ((now.y[on] != 0) | self._pulls[on] | (lp.limits[on] == 3))
        activity, entries, threatened = np.zeros(height), np.zeros(height, np.int32), np.zeros(height, np.uint8)
        count, gains, free_gains = kernels.survey(
            lp.blocks, lp.order, lp.cost, lp.upper, now.x, now.y, self._reach, lp.limits,
            self._reduced, self._listed, activity, entries, threatened,
        )  # fmt: skip
        self._reach[on] = 0.0
        on = np.flatnonzero((threatened > 0) | self._pulls | ((now.y != 0) & ((entries > 0) | self._has_side)))
        on = on[by_length(entries[on])]
        columns.work_on(at := self._listed[:count].copy())
        rows.work_on(on)

        # Outside the working set x is 0, no row is broken, and no row adds to the bound.
        y, activity = now.y[on], activity[on]
        sides = np.where(y > 0, self._sides[0][on], self._sides[1][on]) * y
        earned = float(sides.sum() - kernels.ROUND_OFF * np.abs(sides).sum())
        bound = lp.offset + earned + gains * (1 + kernels.ROUND_OFF)
        if bound > now.bound:
            now.bound, now.reduced, self._reduced = bound, self._reduced, now.reduced
        self._stale += 1
        if bound > self._best or self._length < TUNING.epoch:  # the start may be better than the first epochs
            self._stale, self._best, self._best_y[:] = 0, bound, now.y
        if earned + free_gains * (1 + kernels.ROUND_OFF) > _PLAINLY * np.abs(sides).sum():
            now.bound = math.inf

        broken = np.maximum(np.maximum(lp.row_lower[on] - activity, activity - lp.row_upper[on]), 0.0)
        costs, price, likely = lp.cost[at] * now.x[at], np.abs(y), lp.likely[on]
        usual = np.where(likely > 0, likely, _means(price, rows.kin, len(rows.usual))[rows.kin])
        now.value = lp.offset + float(costs.sum() + (broken * (price + TUNING.family_share * usual)).sum())
        now.turnover = abs(lp.offset) + float(np.abs(costs).sum())
        effort.spend(effort.PER_NONZERO * (8 * len(lp.order) + 3 * height))
        return broken, entries[on]

    def _epoch(self, broken: Array, row_lengths: Array) -> None:
        lp, now, columns, rows = self.lp, self.estimate, self._columns, self._rows
        at, on, iterations = columns.working, rows.working, int(self._length)
        columns.scale = np.minimum(columns.scale, lp.upper[at])
        by_column, by_row = _room_for(lp.lengths[at]), _room_for(row_lengths)
        line, group_start = np.arange(len(on)), kernels.WIDTH * (np.cumsum(by_row[0], dtype=np.intp) - by_row[0])
        column_load, row_load = np.zeros(len(at)), np.zeros(len(on))
        self._position[on] = line
        by_column[0][:] = 0
        kernels.pack(
            lp.blocks, at, self._position, columns.scale, rows.scale, by_column, by_row,
            group_start[line // kernels.WIDTH] + line % kernels.WIDTH, column_load, row_load,
        )  # fmt: skip
        self._position[on] = -1
        x_step = _SAFE * columns.scale / np.maximum(column_load, 1e-12 * columns.scale)
        unanswered = np.maximum(broken, 1e-9) * iterations / TUNING.stride
        y_step = _SAFE * rows.scale / np.where(row_load > 0, row_load, unanswered)

        def lines(given: Array, also_given: Array, step: Array, start: Array) -> kernels.Lines:
            return given, also_given, step, start, start.copy(), start.copy(), np.zeros(len(start) + kernels.WIDTH)

        xs = lines(lp.cost[at], lp.upper[at], x_step, now.x[at])
        ys = lines(lp.row_lower[on], lp.row_upper[on], y_step, now.y[on])
        kernels.halpern(by_row, by_column, xs, ys, iterations)
        for side, values, load, (*_, start, _, end, _) in (
            (columns, now.x, column_load, xs),
            (rows, now.y, row_load, ys),
        ):
            values[side.working] = end
            side.learn(np.abs(end - start), load)
        now.iterations += iterations
        self._length = min(self._length * TUNING.growth, self._longest)
        effort.spend(5e-4 + effort.PER_NONZERO * len(by_row[1]) * (iterations + 30))


def _room_for(lengths: Array) -> kernels.Compressed:
    groups = np.maximum.reduceat(lengths, np.arange(0, len(lengths), kernels.WIDTH)).astype(np.uint32)
    size = kernels.WIDTH * int(groups.sum())
    return groups, np.zeros(size, np.uint32), np.zeros(size)


def _means(values: Array, family: Array, count: int) -> Array:
    """For each family, the mean of its values that are not 0, or else a typical family's."""
    means = np.bincount(family, values, count) / np.maximum(np.bincount(family, values != 0, count), 1)
    return np.where(means > 0, means, 0.0 if means.all() else _typical(means, 0.5))


def _typical(values: Array, quantile: float) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.partition(sizes, at := int(quantile * len(sizes)))[at]) if sizes.size else 1.0
