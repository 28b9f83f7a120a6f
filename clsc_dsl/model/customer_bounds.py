"""The most that a customer can return, which follows from its demand."""

import numpy as np
import pandas as pd

from clsc_dsl.arrays import Array
from clsc_dsl.network.types import Customers, Horizon


def most_returns(echelon: Customers, products: pd.Index, horizon: Horizon) -> tuple[Array, Array]:
    """The most returns by site, product and macro period, and the most over the horizon by site and product."""
    arisings = echelon.arisings.reindex(product=products, fill_value=0.0).values
    by_macro = arisings.reshape(*arisings.shape[:2], len(horizon.macro), len(horizon.micro)).sum(axis=3)
    overall = by_macro.sum(axis=2)
    for recipe in echelon.recipes:
        ((sold, quantity),) = recipe.inputs.items()
        if sold not in echelon.products:
            continue
        demand = echelon.demand.values[:, echelon.products.get_loc(sold)]
        sources = spanned(demand, np.full(len(demand), -recipe.time), horizon)
        for product, amount in recipe.outputs.items():
            if product in products:
                by_macro[:, products.get_loc(product)] += sources * amount / quantity
                overall[:, products.get_loc(product)] += demand.sum(axis=1) * amount / quantity
    return np.minimum(by_macro, overall[..., None]), overall


def spanned(by_macro: Array, offset: Array, horizon: Horizon) -> Array:
    """For each row and macro period, the sum over the one or two macro periods that it covers `offset` periods on."""
    count = len(horizon.macro)
    whole, rest = np.divmod(offset, len(horizon.micro))
    result = np.zeros(by_macro.shape)
    for step, counts in ((0, True), (1, rest[:, None] > 0)):
        macro = np.arange(count) + whole[:, None] + step
        inside = horizon.cyclic | ((macro >= 0) & (macro < count))
        result += np.where(counts & inside, np.take_along_axis(by_macro, macro % count, axis=1), 0.0)
    return result
