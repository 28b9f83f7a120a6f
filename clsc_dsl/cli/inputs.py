"""From the text of flags to what they ask for."""

import math
from pathlib import Path

from clsc_dsl.api.request import Options, Variant, assignments
from clsc_dsl.errors import ClscError


def variant(
    spec: Path, scenario: str | None, set: list[str] | None, scale: list[str] | None, max_size: float | None
) -> Variant:
    if max_size is not None and not 1 <= max_size < math.inf:
        raise ClscError(f"--max-size cannot be {max_size:g}. Give a count, such as 1e8.")
    factors = assignments(scale, "--scale", "'echelons.*.fixed_cost=1.5'")
    return Variant(
        spec,
        scenario,
        assignments(set, "--set", "echelons.plants.max_open=2"),
        {path: _factor(path, text) for path, text in factors.items()},
        None if max_size is None else int(max_size),
    )


def _factor(path: str, text: str) -> float:
    try:
        if math.isfinite(factor := float(text)):
            return factor
    except ValueError:
        pass
    several = " For several factors, use `clsc sweep`." if ":" in text or "," in text else ""
    raise ClscError(f"--scale {path}={text}: the factor must be one number, such as 1.5.{several}")


def options(
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    formulation: str | None = None,
    method: str | None = None,
    threads: int | None = None,
    solver_options: list[str] | None = None,
    stall: float | None = None,
) -> Options:
    passed = assignments(solver_options, "--solver-option", "random_seed=1")
    return Options(solver, gap, time_limit, formulation, method, threads, passed, stall)
