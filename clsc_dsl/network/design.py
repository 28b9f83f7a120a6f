"""A design: the facilities of a network, fixed in advance."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class SiteDesign:
    """Whether a site is open in each macro period, its size if its echelon has sizes, and what it adds to it."""

    open: tuple[bool, ...]
    size: str | None = None
    added: Mapping[str, tuple[float, ...]] = field(default_factory=dict, hash=False)  # measure: by macro period


Design = Mapping[str, Mapping[str, SiteDesign]]
"""Facility echelon: site: its design."""
