"""Reads a spec, or saved results."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from clsc_dsl.api.listening import Listener
from clsc_dsl.api.wording import some
from clsc_dsl.network.types import Network
from clsc_dsl.plan import Plan, load_plan
from clsc_dsl.study.stochastic import Scenarios, weighted_networks
from clsc_dsl.study.variant import Variant

__all__ = ["Network", "Plan", "load", "load_plan", "network_of", "scenarios_of"]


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
    return Variant(Path(path), scenario, set or {}, scale or {}, max_size).network()


def network_of(variant: Variant, listener: Listener) -> Network:
    """The network, with its warnings told."""
    found = variant.network()
    _warn([found], listener)
    return found


def scenarios_of(variant: Variant, listener: Listener) -> Scenarios:
    """The networks of a stochastic model, with their warnings told."""
    found, left_out = weighted_networks(variant)
    _warn((network for _, network in found.values()), listener)
    if left_out:
        listener.warn(f"Scenarios with no probability above 0 are left out: {some(left_out)}.")
    return found


def _warn(networks: Iterable[Network], listener: Listener) -> None:
    for warning in dict.fromkeys(str(warning) for network in networks for warning in network.warnings):
        listener.warn(warning)
