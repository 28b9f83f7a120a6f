"""One relaxation of the model, at some level of detail in time. It raises the bound, and proposes designs."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse

from clsc_dsl.solve.decompose.cuts import PathCuts
from clsc_dsl.solve.decompose.ladder import Rung
from clsc_dsl.solve.decompose.planner import Planner
from clsc_dsl.solve.decompose.rounding import WHOLE, has_whole_design, regret_of, round_design, round_pooled
from clsc_dsl.solve.decompose.sifting import SiftedLP
from clsc_dsl.solve.decompose.tree import Node, Tree
from clsc_dsl.solve.layout import NONE
from clsc_dsl.solve.search import Search


class Level:
    def __init__(self, rung: Rung, search: Search, planner: Planner, coarser: "Level | None") -> None:
        p = self.program = rung.program
        self.search, self.planner = search, planner
        self._round = round_pooled if rung.is_pooled else partial(round_design, every_period=rung.is_finest)
        self.binaries = p.choices[p.matrix.integer[p.choices]]
        self.cuts = PathCuts(p)
        self.tolerance = min(max(search.gap / 10, 1e-7), 5e-3)
        self.regret, self.root_cuts = np.zeros(0), scipy.sparse.csr_array((0, len(p.matrix.cost)))
        self._last_bound = -math.inf  # that of the prices now in `lp.reduced`
        self._owes_first_design = coarser is None
        self.tree: Tree
        size = int(np.count_nonzero(~p.lazy))
        if coarser is None:
            self.tree, columns = Tree(), p.cheapest(12 if rung.is_pooled else 3)
            self.lp = SiftedLP(p, search, columns, p.matrix.a @ (columns * 1.0) > 0, interior=size > 12_000)
            return

        # Each leaf must be solved again in more detail, so a tree with several is worth less than a fresh start.
        single = coarser.tree.count_below(search.cutoff) <= 1
        self.tree = coarser.tree if single else Tree(coarser.tree.bound)
        # Start from the lanes that the coarser level found worth having, with their links and its cuts.
        lanes = (coarser.regret[p.lane] <= 0.15) | p.cheapest(1) | (len(p.matrix.cost) < 15_000)
        held = coarser.lp.rows[coarser.lp.rows < len(coarser.program.rows.series)]
        rows = np.isin(p.rows.series, coarser.program.rows.series[held])
        rows |= p.matrix.a @ (lanes & (p.customer_of != NONE)).astype(float) > 0
        self.lp = SiftedLP(p, search, lanes, rows, interior=size > 1500)
        self.regret, self.root_cuts = coarser.regret, coarser.root_cuts @ rung.image
        self.lp.add_cuts(self.root_cuts)

    def explore(self, nodes: int, patient: bool) -> Iterator[None]:
        """Branch and bound, lowest leaf first, until this level can say no more about that leaf.

        Unless `patient`, it stops after one node if the interior-point method is needed: finer detail then pays better.
        """
        lp, tree = self.lp, self.tree
        for count in range(nodes):
            if tree.lowest is None or tree.lowest.solved_by is self or (count and lp.interior and not patient):
                return
            node = tree.pop()
            lp.release(self.binaries)
            lp.fix(self.binaries[list(node.fixed)], np.array(list(node.fixed.values())))
            yield from self._solve(node, first=count == 0)
            if node.bound < self.search.cutoff:
                self._divide(node)
            else:
                tree.discard(node.bound)
            self._publish(tree.bound)
            starts_level = count == 0 and (not node.fixed or self.search.x is None)
            is_new_design = node.bound < self.search.cutoff and has_whole_design(lp)
            if lp.value < math.inf and (starts_level or is_new_design) and (proposal := self._round(lp)):
                self.planner.receive(proposal)
            yield

    def _solve(self, node: Node, first: bool) -> Iterator[None]:
        """Price in lanes and add cuts until the node's bound stops rising."""
        lp, stalls, before = self.lp, 0, -math.inf
        while True:
            self._last_bound, settled = lp.step(self.tolerance, vertex=False)
            node.bound = max(node.bound, self._last_bound)
            self._publish(min(node.bound, self.tree.bound))
            if lp.value == math.inf:
                return
            if first:
                self.regret, self.root_cuts = regret_of(lp), lp.binding_cuts()
            if node.bound >= self.search.cutoff:
                return
            if settled or lp.interior:
                margin = self.tolerance * abs(lp.value)
                rise, before = lp.value - before, lp.value
                stalls = stalls + 1 if rise <= margin else 0
                priced, cuts = lp.value - self._last_bound <= margin, self.cuts.violated_by(lp.x)
                lp.add_cuts(cuts)
                if priced and (stalls >= (1 if lp.interior else 3) or (settled and not cuts.shape[0]) or not first):
                    return
                if lp.interior and rise < 0.05 * abs(lp.value) and self._owes_first_design:
                    # The rounds are slow and the planner has nothing to do, so it rounds a copy meanwhile.
                    self._owes_first_design = False
                    self.planner.receive(partial(self._round, lp.copy()))
            yield

    def _divide(self, node: Node) -> None:
        """Fix the binaries whose other value is proven too dear, and branch on the one that leaves most cost unpaid."""
        lp, tree = self.lp, self.tree
        y, reduced = lp.x[self.binaries], lp.reduced[self.binaries]
        free = lp.lower[self.binaries] < lp.upper[self.binaries]
        otherwise = self._last_bound + np.abs(reduced)
        sure = free & (otherwise >= self.search.cutoff) & (reduced != 0)
        tree.discard(float(otherwise[sure].min(initial=math.inf)))
        fixed = node.fixed | {int(at): float(reduced[at] < 0) for at in np.flatnonzero(sure)}
        doubt = np.where(free & ~sure, np.minimum(y, 1 - y), 0.0)
        if doubt.max(initial=0.0) <= WHOLE:
            tree.push(node.bound, fixed, solved_by=self)
            return
        at = int(np.argmax((np.abs(self.program.matrix.cost[self.binaries]) + 1e-9) * doubt * (doubt > WHOLE)))
        for value in (1 - round(y[at]), round(y[at])):
            tree.push(node.bound, fixed | {at: float(value)})

    def _publish(self, bound: float) -> None:
        if bound == math.inf and self.search.x is None:
            self.search.verdict = "infeasible"
        self.search.raise_bound(min(bound, self.search.objective))
