"""From the text of flags to what they ask for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from clsc_dsl.cli import terminal
from clsc_dsl.errors import ClscError
from clsc_dsl.network.types import Network
from clsc_dsl.study.cluster import Machines
from clsc_dsl.study.options import Options
from clsc_dsl.study.stochastic import Scenarios, weighted_networks
from clsc_dsl.study.variant import Variant, assignments, folder_for


@dataclass(frozen=True)
class Request:
    """Which model to build, and how to solve it."""

    variant: Variant
    options: Options
    design: Path | None = None
    stochastic: bool = False
    start: Path | None = None
    machines: Machines = Machines()

    def __post_init__(self) -> None:
        if (self.machines.jobs or self.machines.scheduler) and not self.stochastic:
            raise ClscError(
                "--jobs and --scheduler share out the scenarios of --stochastic, and one spec is one job. "
                "To set how many cores it uses, give --threads."
            )
        if self.design is not None and self.stochastic:
            raise ClscError(
                "--stochastic chooses a design, and --design fixes one. "
                "To try a design in every scenario, use `clsc sweep SPEC --scenarios --design DIR`."
            )

    def default_folder(self, suffix: str = "") -> Path:
        """results/NAME, after the spec's file, or after its folder if the file is just `spec`."""
        path = self.variant.path.absolute()
        scenario = self.variant.scenario and folder_for(self.variant.scenario)
        kind = "stochastic" if self.stochastic else "design" if self.design else ""
        name = path.resolve().parent.name if path.stem == "spec" else path.stem
        return Path("results", "-".join(filter(None, (name or "spec", scenario, kind, suffix))))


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


def network(variant: Variant) -> Network:
    """The network, with its warnings shown."""
    found = variant.network()
    _warn([found])
    return found


def scenarios(variant: Variant) -> Scenarios:
    """The networks of a stochastic model, with their warnings shown."""
    found, left_out = weighted_networks(variant)
    _warn(network for _, network in found.values())
    if left_out:
        terminal.warn(f"Scenarios with no probability above 0 are left out: {terminal.some(left_out)}.")
    return found


def _warn(networks: Iterable[Network]) -> None:
    for warning in dict.fromkeys(str(warning) for network in networks for warning in network.warnings):
        terminal.warn(warning)
