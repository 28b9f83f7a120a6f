"""Resolves a spec to labelled arrays."""

from clsc_dsl.network.build import build_network
from clsc_dsl.network.types import Network

__all__ = ["Network", "build_network"]
