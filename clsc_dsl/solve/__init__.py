"""From a model to a verified plan, or to the reason why there is none."""

from clsc_dsl.solve.diagnosis import structural_faults
from clsc_dsl.solve.driver import solve_model, solve_scenarios
from clsc_dsl.solve.search import still_running
from clsc_dsl.solve.settings import Progress, Settings, Start

__all__ = [
    "Progress",
    "Settings",
    "Start",
    "solve_model",
    "solve_scenarios",
    "still_running",
    "structural_faults",
]
