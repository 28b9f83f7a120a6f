"""Solves one case by the oracles and by every route, and notes what differs."""

import tempfile
import traceback
from dataclasses import dataclass, field

from tests.helpers import write_spec
from tests.reference import build, by_enumeration, by_indicators
from tests.reference.linear import INTEGER
from tests.soak.claims import agree, false_claims
from tests.soak.routes import routes_for, solver_of

ORACLE_SECONDS = 10.0


@dataclass
class Result:
    oracle: str = "none"  # the method that gave the optimum
    optimum: float | str | None = None
    statuses: dict = field(default_factory=dict)  # by route
    failures: list = field(default_factory=list)  # a line for each


def compare(case, only=None, tell=lambda stage: None):
    """`only` names the routes to take, if not all. `tell` hears of each stage as it begins."""
    tell("the oracles")
    result = _by_the_oracles(case)
    with tempfile.TemporaryDirectory() as folder:
        solve = solver_of(write_spec(folder, case.spec), case.stochastic)
        for route in (route for route in routes_for(case) if not only or route.name in only):
            tell(str(route))
            try:
                answer = solve(route)
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                said = " ".join(str(error).split())
                result.statuses[route.name] = "exception"
                result.failures.append(f"{type(error).__name__} in {place.name}: {said} In {route}.")
                continue
            result.statuses[route.name] = answer.status
            if claims := false_claims(answer, result.optimum, route.settings.gap):
                result.failures.append(f"The optimum is {result.optimum}, but {', and '.join(claims)}. In {route}.")
    return result


def _by_the_oracles(case):
    """Enumeration assumes the least, so it is preferred. Where both methods finish, each checks the other."""
    model = build(case.original, case.stochastic)
    enumerated, indicated = by_enumeration(model, ORACLE_SECONDS), by_indicators(model, ORACLE_SECONDS)
    if enumerated is None:
        return Result("none" if indicated is None else "indicators", indicated)
    result = Result("enumerated MIPs" if INTEGER in model.kinds else "enumerated LPs", enumerated)
    if indicated is not None and not agree(enumerated, indicated):
        result.failures.append(f"The oracles differ: enumeration gives {enumerated}, and indicators {indicated}.")
    return result
