# Demand by micro period, unlimited markets, and macro periods of several years. Each case is `base` with its `changes`.
base:
  time: {macro: 1, micro: 2}
  products: [p]
  echelons:
    plants:
      sites: [P]
      supply: {products: [p], cost: {by: micro, values: [1, 4]}}
    towns: {kind: customer, sites: [T], demand: 10}
  flows:
    out: {from: plants, to: towns, products: [p]}

cases:
  demand_by_micro_is_due_in_its_period:
    # 3 × 1 + 7 × 4. A yearly demand would all be met at 1.
    changes: {echelons.towns.demand: {by: micro, values: [3, 7]}}
    optimum: 31

  times_spreads_a_yearly_demand:
    # 2 × 1, and 8 bought at 1 and held at 2.
    changes:
      echelons.plants.storage: {cost: 2}
      echelons.towns.demand: {by: site, values: {T: 10}, times: {by: micro, values: [0.2, 0.8]}}
    optimum: 26

  demand_missed_in_its_period_is_unmet:
    # Nothing can arrive in period 1: 3 × 20. Period 2 gets its own 7 and no more, bought at 1.
    changes:
      flows.out.time: 1
      echelons.towns: {demand: {by: micro, values: [3, 7]}, unmet_cost: 20}
    optimum: 67

  min_delivery_is_lifted_in_a_period_without_demand:
    # 7 × 4.
    changes: {echelons.towns: {demand: {by: micro, values: [0, 7]}, min_delivery: 2}}
    optimum: 28

  unlimited_market_takes_what_pays:
    # 500 at 3 − 1 in period 1, and none at 3 − 4.
    changes:
      echelons.plants.supply.max: 500
      echelons.towns: {demand: unlimited, price: 3}
    optimum: -1000

  unlimited_market_has_nothing_unmet:
    # No sale pays, and none is missed.
    changes: {echelons.towns: {demand: unlimited, price: 0.5, unmet_cost: 9}}
    optimum: 0

  unlimited_market_with_no_limit_is_unbounded:
    # Each unit earns 3 − 1.
    changes: {echelons.towns: {demand: unlimited, price: 3}}
    optimum: unbounded

  unlimited_market_is_held_by_the_most_expansion:
    # A unit added costs 1 and earns 3 − 1. With 5 + 900 sold: 900 − 1810.
    changes:
      echelons.plants: {supply.max: 5, expansion.supply: {cost: 1, max: 900}}
      echelons.towns: {demand: unlimited, price: 3}
    optimum: -910

  unlimited_cell_counts_in_no_service_level:
    # Only 20 can be bought, at 1. T must get 6 of its 10, for nothing. Spot takes 14 at 3: 20 − 42.
    changes:
      echelons.plants.supply.max: {by: micro, values: [20, 0]}
      echelons.towns:
        sites: [T, Spot]
        demand: {by: site, values: {T: 10, Spot: unlimited}}
        price: {by: site, values: {T: 0, Spot: 3}}
        unmet_cost: 0
      targets: {service_level: 0.6}
    optimum: -22

  years_multiply_money_that_recurs:
    # Years 0 and 1, then 2 to 4, are worth 1 + 1/2 and 1/4 + 1/8 + 1/16: 31/16 in all. Each costs 10 + 6.
    changes:
      time: {macro: 2, years: {by: macro, values: [2, 3]}, discount_rate: 1}
      echelons.plants.operating_cost: 6
    optimum: 31

  years_leave_money_that_falls_once:
    # P opens in year 2 for 80 ÷ 4, and adds 10 at 2 ÷ 4. It buys for 10 × 7/16, and is worth 32 ÷ 16 in year 4.
    changes:
      time: {macro: 2, years: {by: macro, values: [2, 3]}, discount_rate: 1}
      echelons.plants: {opening: staged, fixed_cost: 80, residual_value: 32, supply.max: 0, expansion.supply.cost: 2}
      echelons.plants.supply.cost: {by: micro, values: [1, 40]}
      echelons.towns.demand: {by: macro, values: [0, 10]}
    optimum: 27.375

  years_leave_closing_and_exclusion:
    # To serve T costs 5 × (10 + 3). To leave it costs 20, and 4 to close P, each once.
    changes:
      time.years: 5
      echelons.plants: {existing: [P], closing_cost: 4, operating_cost: 3}
      echelons.towns.exclusion_cost: 20
    optimum: 24

  years_multiply_lane_and_vehicle_costs_but_not_the_carbon_cap:
    # Each of 3 years: 10 for goods, 7 for the lane, 2 vehicles at 5, and 10 emitted at 2, within the cap.
    changes:
      time.years: 3
      flows.out: {fixed_cost: 7, emissions: 1, vehicle: {capacity: 6, cost: 5}}
      carbon: {price: 2, cap: 10}
    optimum: 141
