"""The small networks that the rule tests vary. Every expected cost in those tests is worked out in a comment."""

from tests.helpers import assert_optimum, variant

CHAIN = """
products: [good]
echelons:
  plants:
    sites: [A, B]
    supply: {products: [good], cost: {by: site, values: {A: 1, B: 3}}}
  markets: {kind: customer, sites: [M], demand: 10}
flows:
  delivery: {from: plants, to: markets, products: [good]}
"""
"""A market wants 10 in each macro period. They cost 1 at A and 3 at B, and all else is free."""

WORKS = variant(
    CHAIN,
    """
    products: [ore, good]
    echelons.plants.supply.products: [ore]
    echelons.markets.demand: {by: product, values: {good: 10}}
    bom.make: {at: plants, inputs: {ore: 1}, outputs: {good: 1}}
    """,
)
"""The same, but the plants buy ore and make the good from it."""

LOOP = variant(
    WORKS,
    """
    products: [ore, good, used]
    echelons.plants: {sites: [A], supply.cost: 1}
    echelons.sorters: {sites: [S], disposal: {products: [used], cost: 2}}
    bom.use: {at: markets, inputs: {good: 1}, outputs: {used: 0.5}}
    flows.collection: {from: markets, to: sorters, products: [used]}
    """,
)
"""One plant, and half of what is sold comes back to be disposed of at 2: a cost of 10 + 10 in each macro period."""

RECYCLING = variant(
    LOOP,
    """
    bom.remake: {at: plants, inputs: {used: 1}, outputs: {good: 1}, cost: 7}
    flows.recycling: {from: sorters, to: plants, products: [used]}
    """,
)
"""A return can also be remade at 7. That saves 1 of ore and 2 of disposal, so each one remade adds 4 to the 20."""

WASTE = """
products: [used]
echelons:
  towns: {kind: customer, sites: [T], arisings: 10}
  sorters:
    sites: [A, B]
    disposal: {products: [used], cost: {by: site, values: {A: 1, B: 3}}}
flows:
  collection: {from: towns, to: sorters, products: [used]}
"""
"""10 arise in each period, and disposal costs 1 at A and 3 at B."""


def costs(expected, base, changes=""):
    return assert_optimum(variant(base, changes), expected, ["tight"])


def costs_in_both(expected, base, changes=""):
    """For rules about lanes, which is where the two formulations differ."""
    return assert_optimum(variant(base, changes), expected)
