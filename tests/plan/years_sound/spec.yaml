# Saved before results had a `format_revision`. Its recovered.csv has one year of each macro period.
clsc: 1
name: Sorting
time: {macro: [near, far], years: [1, 3]}
products: [used, grit]
echelons:
  towns: {kind: customer, sites: [T], arisings: {by: [product, macro], values: {used: [10, 20]}}}
  sorters:
    sites: [S]
    disposal: {products: [used, grit], cost: 1, recovery_target: {by: product, values: {used: 0.6, grit: 0}}}
bom:
  grind: {at: sorters, inputs: {used: 1}, outputs: {grit: 1}, cost: 2}
flows:
  collection: {from: towns, to: sorters, products: [used]}
