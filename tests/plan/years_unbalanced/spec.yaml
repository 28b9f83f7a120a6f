# Saved by a release that carried stock between macro periods as if each had one year. It buys 20 and delivers 40.
clsc: 1
name: Stockpile
time: {macro: [near, far], years: [1, 3]}
products: [salt]
echelons:
  mines: {sites: [M], supply: {products: [salt], cost: 4}, storage: {cost: 1}}
  roads: {kind: customer, sites: [R], demand: 10}
flows:
  delivery: {from: mines, to: roads, products: [salt]}
