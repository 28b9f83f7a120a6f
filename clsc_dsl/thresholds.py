"""The sizes at which compiling or solving changes its course.

Much of the solver runs only on large models, whose true optimum no test can know. With lower thresholds, a small model
takes the same course. Whatever their values, every plan and every bound must be true.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """Sizes count variables, unless their comment says otherwise."""

    # Derived bounds
    maximised: int = 100  # with more activities than this, several share one linear program for their maxima
    optimum_sought: int = 10_000  # up to this size, a missing bound is sought by solving the model without it

    # The choice of method
    direct: int = 5000  # up to this size, HiGHS alone is as quick as the decomposition
    direct_in_one_period: int = 20_000  # the same, for a model of one period
    whole_model: bool = True  # whether the decomposition may give HiGHS the whole model
    raced: int = 50_000  # up to this size, it does so from early on
    lp_feasibility: int = 500_000  # up to this size, HiGHS may test whether the linear relaxation has a solution

    # Relaxations, cuts and the tree
    cautious: bool = False  # whether to do without merging, pooling, cuts and fixing, as after a check has failed
    pooling: int = 20_000  # customers' lanes are pooled if they have more shipments than this
    pooling_by_macro: int = 50_000  # the same where macro periods stay apart, which saves less
    shrink: float = 0.7  # a coarser relaxation, and pooling within one, must leave at most this share of the columns
    lots: int = 1_000_000  # a model with setups skips the middle relaxations, which hide lot sizes, up to this size
    surveyed: int = 1_000_000  # a larger relaxation is tried only if there is nothing else to do
    product_cuts: int = 4  # a flow needs this many products to get product cuts; with fewer, path cuts do as well
    warm_leaves: int = 5000  # beyond this many leaves, new ones start from the root's solution, which saves memory

    # Planning a design
    planned: int = 120_000  # dear lanes are left out until each scenario is no larger than this
    frozen: int = 10_000  # small customers keep their rough solution if they have more variables than this
    carriers: int = 2000  # with more vehicles and binaries than this on customers' lanes, those are settled first
    packed: int = 300  # with more binaries than this, HiGHS does not pack sites that annealing could not
    searched: int = 20_000  # up to this size, HiGHS searches for a plan where rounding fails
    gathered_rows: int = 15_000  # with more rows than this, loads are only rounded up, and not gathered
    simplex_rows: int = 3000  # from a cold start, the simplex method is the quicker up to this many rows

    # Checks and diagnosis
    checked_whole: int = 20_000  # up to this size, the checks of an optimum give HiGHS whole programs
    neighbour_seconds: float = 0.7  # the least time for trying the designs one change away from an optimum
    diagnosed_whole: int = 20_000  # above this size, the diagnosis asks a linear relaxation first

    @staticmethod
    def as_if_large() -> "Thresholds":
        """With these, a model of any size is merged, pooled, planned and checked as a large one is."""
        return Thresholds(
            maximised=2, optimum_sought=0, direct=0, direct_in_one_period=0, raced=0, pooling=0, pooling_by_macro=0,
            shrink=math.inf, lots=0, product_cuts=1, warm_leaves=2, frozen=0, carriers=0, searched=0, gathered_rows=0,
            simplex_rows=0, checked_whole=0, diagnosed_whole=0,
        )  # fmt: skip

    def is_large(self, variables: int, periods: int) -> bool:
        """Whether the decomposition is likely to be quicker than HiGHS alone."""
        return variables > (self.direct if periods > 1 else self.direct_in_one_period)
