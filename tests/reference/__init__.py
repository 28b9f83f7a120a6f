"""A second implementation of the spec format, in plain loops, to test the first against.

It reads the spec's dict itself and imports nothing from clsc. It writes `years` out one by one, and derives no bounds:
a row that ties activity to an open site is stated as a condition. Two methods solve that model, `enumeration` and
`indicators`. It knows no tables and no outages.
"""

from tests.reference.building import build
from tests.reference.enumeration import by_enumeration
from tests.reference.indicators import by_indicators

__all__ = ["build", "by_enumeration", "by_indicators", "reference_optimum"]


def reference_optimum(spec, stochastic=False):
    """The least cost, or "infeasible" or "unbounded". If `stochastic`, the least expected cost of one design."""
    return by_indicators(build(spec, stochastic))
