"""The branch-and-bound tree over sites and customers. It outlives a level: a bound from a coarse one holds for all."""

import heapq
import itertools
import math
from dataclasses import dataclass, field


@dataclass(order=True)
class Node:
    bound: float
    order: int
    fixed: dict[int, float] = field(compare=False)  # position among the binaries: its value
    solved_by: object = field(compare=False, default=None)  # the level that can say no more about it


class Tree:
    """Its leaves together cover every plan, so the least of their bounds is a bound for the model."""

    def __init__(self, bound: float = -math.inf) -> None:
        self._count = itertools.count()
        self._leaves = [Node(bound, 0, {})]
        self._floor = math.inf  # the least bound of the leaves that were thrown away

    @property
    def bound(self) -> float:
        return min(self._floor, self._leaves[0].bound if self._leaves else math.inf)

    @property
    def lowest(self) -> Node | None:
        return self._leaves[0] if self._leaves else None

    def count_below(self, cutoff: float) -> int:
        return sum(leaf.bound < cutoff for leaf in self._leaves)

    def pop(self) -> Node:
        return heapq.heappop(self._leaves)

    def push(self, bound: float, fixed: dict[int, float], solved_by: object = None) -> None:
        heapq.heappush(self._leaves, Node(bound, -1 - next(self._count), fixed, solved_by))

    def discard(self, bound: float) -> None:
        self._floor = min(self._floor, bound)
