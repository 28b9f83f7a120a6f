"""The Python API. Import these names from `clsc_dsl`."""

import time
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from clsc_dsl.errors import ClscError
from clsc_dsl.model import Built, Compiled, compile_model
from clsc_dsl.network import build_network
from clsc_dsl.network.types import Network
from clsc_dsl.plan import Plan, load_plan, verify
from clsc_dsl.solve import solve_model
from clsc_dsl.spec import load_spec
from clsc_dsl.study.options import Options
from clsc_dsl.study.results import design_of, mark_design, start_from

__all__ = ["Compiled", "Network", "Plan", "compile", "load", "load_plan", "solve", "verify"]


def load(
    path: str | PathLike[str],
    *,
    scenario: str | None = None,
    set: Mapping[str, Any] | None = None,
    scale: Mapping[str, float] | None = None,
    max_size: int | None = None,
) -> Network:
    """Read and check a spec and its tables. `set` and `scale` change it by key path, after the `scenario`.

    Raises `SpecError`, whose `problems` lists every fault found.
    """
    return build_network(load_spec(Path(path), scenario=scenario, set=set, scale=scale), max_size=max_size)


def compile(
    source: Network | str | PathLike[str],
    *,
    formulation: str | None = None,
    design: Plan | str | PathLike[str] | None = None,
) -> Compiled:
    """The mixed-integer model of a network, or of the spec at a path.

    `formulation` is "tight" or "paper". `design`, a plan or a folder of results, fixes the facilities to its own.
    """
    network = source if isinstance(source, Network) else load(source)
    formulation = Options(formulation=formulation).formulation_for(network)
    return compile_model(network, formulation=formulation, design=None if design is None else design_of(design))


def solve(
    source: Compiled | Network | str | PathLike[str],
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    stall: float | None = None,
    method: str | None = None,
    threads: int | None = None,
    solver_options: Mapping[str, Any] | None = None,
    formulation: str | None = None,
    design: Plan | str | PathLike[str] | None = None,
    start: Plan | str | PathLike[str] | None = None,
) -> Plan:
    """The best plan found, verified against the spec. Look at its `status`: having no plan is not an error.

    What is left out comes from the spec's `solve:` section, and otherwise is the command line's default.
    `start`, a plan or a folder of results, is where the search goes on from.
    """
    started = time.monotonic()
    saved = None if start is None else start_from(start)
    if not isinstance(source, Compiled):
        source = compile(source, formulation=formulation, design=design)
    elif design is not None or formulation not in (None, source.formulation):
        raise ClscError("This model is already compiled. Give `formulation` and `design` to `compile`.")
    assert isinstance(source, Built)
    options = Options(solver, gap, time_limit, source.formulation, method, threads, solver_options or {}, stall)
    plan = solve_model(source, replace(options.settings_for(source.network), start=saved), started=started)
    if source.builders[0].design is not None:
        mark_design(plan, design)
    return plan
