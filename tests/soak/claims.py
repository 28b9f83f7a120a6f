"""Which of the claims in an answer the true optimum refutes. To find no plan or no bound is no false claim."""

from math import inf

RELATIVE, ABSOLUTE = 2e-6, 1e-3
"""What two solvers' tolerances may put between their costs."""

_VALUES = {"infeasible": inf, "unbounded": -inf}


def agree(one, other):
    """Whether two optima, each a cost or a status, are the same."""
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    return abs(one - other) <= _slack(one)


def false_claims(answer, optimum, gap):
    """A phrase for each. `optimum` is a cost, "infeasible", "unbounded", or None if no oracle could tell."""
    found = [f"the check {name} failed" for name, end in answer.solver["checks"].items() if end == "failed"]
    if optimum is None:
        return found
    value, slack = (_VALUES[optimum], 0) if isinstance(optimum, str) else (optimum, _slack(optimum))
    objective, bound = answer.objective, answer.bound
    if answer.status in _VALUES and answer.status != optimum:
        found.append(f"it says {answer.status}")
    if objective is not None and objective < value - slack:
        found.append(f"its plan costs only {objective:.10g}")
    if bound is not None and bound > value + slack:
        found.append(f"its bound is {bound:.10g}")
    if answer.status == "optimal" and objective - gap * abs(objective) > value + slack:
        found.append(f"it calls {objective:.10g} optimal within {gap:g}")
    return found


def _slack(cost):
    return RELATIVE * abs(cost) + ABSOLUTE
