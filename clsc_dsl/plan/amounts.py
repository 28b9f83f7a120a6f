"""Amounts of a plan with their place and time, so that they can be added up by macro period or for a rule."""

from dataclasses import dataclass

import numpy as np

from clsc_dsl.arrays import Array
from clsc_dsl.network.parts import Part
from clsc_dsl.network.types import Horizon


@dataclass(frozen=True)
class Amounts:
    """What belongs to a whole macro period is dated at its first period."""

    part: Part
    row: Array  # a site or lane of the part
    product: Array
    period: Array
    value: Array

    @classmethod
    def of(cls, part: Part, values: Array, horizon: Horizon) -> "Amounts":
        """From an array by site, by product if the part has any, and by period or macro period."""
        values = values if part.products is not None else values[:, None]
        row, product, time = np.nonzero(values)
        return cls(part, row, product, time * (horizon.length // values.shape[2]), values[row, product, time] * 1.0)

    def by_macro(self, horizon: Horizon) -> Array:
        return np.bincount(horizon.macro_of[self.period], self.value, len(horizon.macro))
