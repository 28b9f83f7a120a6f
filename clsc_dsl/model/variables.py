"""Adds variables to a linopy model, four times quicker than `Model.add_variables` does for a small family.

That aligns the bounds, the mask and the labels with each other. Here they come on one grid already.
"""

from collections.abc import Mapping, Sequence

import linopy
import numpy as np
import xarray as xr

from clsc_dsl.arrays import Array
from clsc_dsl.model.algebra import ABSENT


def add_variables(
    model: linopy.Model,
    name: str,
    dims: Sequence[str],
    coords: Mapping[str, object],
    mask: Array,
    bounds: tuple[Array | float, Array | float],
    *,
    binary: bool,
    integer: bool,
) -> Array:
    """Returns the labels, in the shape of `mask`. linopy has no public way to reserve them."""
    if name in model.variables:
        raise ValueError(f"The model has the variables {name} already.")
    start, end = model._xCounter, model._xCounter + mask.size
    labels = np.where(mask, model._allocate_labels(start, end).reshape(mask.shape), ABSENT)
    model._xCounter = end
    numbers = {"lower": bounds[0], "upper": bounds[1], "scaling": 1.0}
    arrays = {key: (dims, np.broadcast_to(np.asarray(value, float), mask.shape)) for key, value in numbers.items()}
    kind = {"label_range": (start, end), "name": name, "binary": binary, "integer": integer, "semi_continuous": False}
    data = xr.Dataset({**arrays, "labels": (dims, labels)}, coords, kind)
    model.variables.add(linopy.Variable(data, model, name, skip_broadcast=True))
    return labels
