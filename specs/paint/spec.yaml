# A paint maker has two plants and five depots in France, placed where its trade was twenty years ago.
# Which depots should it keep, enlarge, open or close? The towns are real; all other figures are invented.
# docs/network-study.md goes through the study.

clsc: 1
name: Paint depots
units: {quantity: t, money: EUR, distance: km}

time:
  macro: [2027-31]
  years: 5                               # one typical year stands for five
  micro: [Q1, Q2, Q3, Q4]
  discount_rate: 0.08

products: [paint]
locations: {table: towns.csv, columns: {name: town}}

echelons:
  plants:
    sites: [Rouen, Lyon]
    existing: [Rouen, Lyon]              # with no closing_cost, they stay
    supply: {products: [paint], max: 10500}

  depots:
    sites: [Lille, Reims, Orléans, Lyon, Bordeaux, Paris, Rennes, Toulouse, Avignon, Nancy]
    existing: [Lille, Reims, Orléans, Lyon, Bordeaux]
    fixed_cost: {by: site, values: {Paris: 900000}, default: 550000}
    operating_cost: {by: site, values: {Paris: 320000}, default: 190000}
    closing_cost: 150000
    throughput:                          # tonnes in a quarter
      max: {by: site, values: {Lille: 1600, Reims: 3300, Orléans: 5200, Lyon: 6200, Bordeaux: 3200}, default: 4000}
    expansion:
      throughput: {cost: 90, max: 2000}

  towns:
    kind: customer
    sites: {table: towns.csv, columns: {site: town}}
    demand:                              # a yearly table, spread over the quarters
      table: towns.csv
      columns: {site: town}
      column: tonnes
      times: {by: micro, values: [0.19, 0.32, 0.29, 0.20]}

flows:
  trunk:
    from: plants
    to: depots
    products: [paint]
    circuity: 1.25                       # roads are longer than straight lines
    vehicle: {capacity: 24, cost: 90, cost_per_distance: 1.5}
  delivery:
    from: depots
    to: towns
    products: [paint]
    circuity: 1.25
    cost: 14
    cost_per_distance: 0.3

rules:
  next_day:
    description: Four tonnes in five come from a depot within 200 km
    of: shipped
    at: delivery
    where: {max_distance: 200}
    per: {}
    min: 80%
    all_years: true
  budget:
    description: What the board will spend on the change
    of: cost
    where: {kind: [fixed, expansion, closing]}
    max: 3000000

scenarios:
  today:
    description: The depots as they are, with last year's shipments
    set:
      flows.trunk.volume: {table: last-year.csv, column: tonnes, where: {flow: trunk}}
      flows.delivery.volume: {table: last-year.csv, column: tonnes, where: {flow: delivery}}
      rules.next_day: null               # today's network does not meet it
