"""A design: the facilities of a network, fixed in advance."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class SiteDesign:
    """Whether a site is open in each macro period, and its size if its echelon has sizes."""

    open: tuple[bool, ...]
    size: str | None = None


Design = Mapping[str, Mapping[str, SiteDesign]]
"""Facility echelon: site: its design."""
