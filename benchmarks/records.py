"""The raw results of a race, as they are saved, and the gaps that follow from them."""

import json
import math
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path

SOLVERS = {"clsc": "clsc", "highs": "HiGHS alone", "scip": "SCIP alone"}

Point = tuple[float, float | None, float | None]
"""Seconds from the start of the process, the best plan and the bound."""


@dataclass
class Run:
    ending: str  # finished, killed or failed
    version: str
    seconds: float
    gigabytes: float
    trace: list[Point]

    @property
    def last(self) -> Point:
        return self.trace[-1] if self.trace else (self.seconds, None, None)


@dataclass
class Race:
    """One network. `costs` is what clsc's plan costs before revenue, if there is any revenue."""

    inputs: str  # a hash of its files
    limit: float
    gap: float
    variables: int | None = None
    costs: float | None = None
    runs: dict[str, Run] = field(default_factory=dict)

    def contradictions(self) -> list[str]:
        """No solver's bound may be above another's plan, by more than rounding."""
        return [
            f"the bound of {SOLVERS[one]} ({bound:,.2f}) is above the plan of {SOLVERS[other]} ({plan:,.2f})"
            for one, run in self.runs.items()
            for other, rival in self.runs.items()
            if (bound := run.last[2]) is not None and (plan := rival.last[1]) is not None
            if bound > plan + 1e-6 * abs(plan) + 0.01
        ]


def gap_at(point: Point, costs: float | None = None) -> float | None:
    """As a share of the plan, or of `costs`. None with no plan, and infinite with a plan but no bound."""
    _, plan, bound = point
    if plan is None:
        return None
    if bound is not None and bound >= plan:
        return 0.0
    return math.inf if bound is None or not (whole := costs or abs(plan)) else (plan - bound) / whole


def load(file: Path) -> dict[str, Race]:
    try:
        return {
            name: Race(**race | {"runs": {solver: Run(**run) for solver, run in race["runs"].items()}})
            for name, race in json.loads(file.read_text(encoding="utf-8")).items()
        }
    except (ValueError, TypeError, KeyError, AttributeError):
        sys.exit(f"{file} does not hold the results of a race. Choose another file.")


def save(file: Path, races: dict[str, Race]) -> None:
    """One line for each network."""
    lines = [f"{json.dumps(name)}: {json.dumps(asdict(race))}" for name, race in races.items()]
    file.parent.mkdir(parents=True, exist_ok=True)
    partial = file.with_name(f".{file.name}.partial")
    partial.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    partial.replace(file)
