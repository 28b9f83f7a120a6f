"""A small going concern, whose best plan is worked out here.

Old and Worn exist. The town wants 6 and then 18 in the two halves of 2027, and twice that in each of the two years of
2028. Nothing can be stored, so Old, which can buy 20 in a period, adds 16 in 2028 at 2 each: 32. Worn would cost 300
to run and closes for 7. New would cost 500 to open. Goods cost 1: 24 + 2 × 48 = 120. Vehicles of 10 cost 3, and there
are (1 + 2) + 2 × (2 + 4) of them: 45.

The outlet takes any amount at 2.5, and 1 fits its lane in each period. In the peak of 2028 that unit takes 2 of
expansion and 0.2 of penalty, and earns 2 × 1.5. So all 6 units are sold: −9, and 2 more of expansion.

The rule allows 30 bought in a year, and 2028 has 50: 2 × 20 × 0.1 = 4. Old is worth 11 at the end.
In all: 34 + 7 + 120 + 45 − 9 + 4 − 11 = 190.
"""

COMPANY = """
time: {macro: [2027, 2028], micro: [H1, H2], years: [1, 2]}
products: [good]
echelons:
  plants:
    sites: [Old, Worn, New]
    existing: [Old, Worn]
    fixed_cost: 500
    operating_cost: {by: site, values: {Worn: 100}, default: 0}
    closing_cost: 7
    residual_value: {by: site, values: {Old: 11}, default: 0}
    supply: {products: [good], cost: 1, max: 20}
    expansion: {supply: {cost: {by: macro, values: [3, 2]}, max: 40}}
  towns:
    kind: customer
    sites: [Town]
    demand: {by: macro, values: [24, 48], times: {by: micro, values: [0.25, 0.75]}}
  outlets: {kind: customer, sites: [Outlet], demand: unlimited, price: 2.5}
flows:
  delivery: {from: plants, to: towns, products: [good], distance: 30, vehicle: {capacity: 10, cost_per_distance: 0.1}}
  surplus: {from: plants, to: outlets, products: [good], max: 1}
rules:
  quota: {of: bought, each: macro, max: 30, penalty: 0.1}
  single: {of: open, max: 2, description: Two plants at most}
"""
COST = 190
