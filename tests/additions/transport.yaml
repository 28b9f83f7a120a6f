# Roads, lane costs, vehicles and baseline volumes. Each case is `base` with its `changes`.
# Near and Far lie 1° and 2° from T along the equator, where 1° is 6371.0088 × π ÷ 180 = 111.19508 km.
base:
  products: [p]
  locations: {T: {lat: 0, lon: 0}, Near: {lat: 0, lon: 1}, Far: {lat: 0, lon: 2}}
  echelons:
    plants:
      sites: [Near, Far]
      supply: {products: [p], cost: {by: site, values: {Near: 3, Far: 1}}}
    towns: {kind: customer, sites: [T], demand: 10}
  flows:
    out: {from: plants, to: towns, products: [p]}

cases:
  distances_in_miles:
    # Near: 30 + 10 × 111.19508 ÷ 1.609344.
    changes: {units: {distance: mi}, flows.out.cost_per_distance: 1}
    optimum: 720.93419

  circuity_lengthens_each_lane:
    # Near is 3° away by road, and Far 2.4°: 10 + 10 × 2.4 × 111.19508.
    changes: {flows.out: {cost_per_distance: 1, circuity: {by: from, values: {Near: 3, Far: 1.2}}}}
    optimum: 2678.68192

  circuity_counts_towards_max_distance:
    # Far is 222 km away, but 289 by road. Near supplies: 30.
    changes: {flows.out: {circuity: 1.3, max_distance: 250}}
    optimum: 30

  circuity_leaves_a_given_distance:
    # Far: 10 + 10 × 7.
    changes: {flows.out: {circuity: 2, distance: 7, cost_per_distance: 1}}
    optimum: 80

  lane_fixed_cost_is_paid_in_each_period_of_use:
    # Year 1: Far, 10 + 15. Year 2 wants only 2: Near, 6 + 4. Year 3 wants nothing.
    changes:
      time: {macro: 3}
      echelons.towns.demand: {by: macro, values: [10, 2, 0]}
      flows.out.fixed_cost: {by: from, values: {Near: 4, Far: 15}}
    optimum: 35

  lane_fixed_cost_is_that_of_departure_and_covers_all_products:
    # 20 from Far leave in period 1, for 6.
    changes:
      time: {micro: 2}
      products: [p, q]
      echelons.plants.supply.products: [p, q]
      flows.out: {products: [p, q], time: 1, fixed_cost: {by: micro, values: [6, 50]}}
    optimum: 26

  vehicles_are_whole_and_filled_by_weight:
    # The load of 20 takes 3 vehicles of 8: 10 + 15.
    changes: {weight: 2, flows.out.vehicle: {capacity: 8, cost: 5}}
    optimum: 25

  vehicle_is_not_sent_for_a_small_rest:
    # One carries 9 for 9 + 20. The last unit is left unmet, for 6.
    changes: {echelons.towns.unmet_cost: 6, flows.out.vehicle: {capacity: 9, cost: 20}}
    optimum: 35

  vehicles_cost_and_emit_by_distance_full_or_not:
    # Each of 2 vehicles goes 50, at 0.1 and at 0.2 × 3 for carbon: 70. Goods cost 10, and 0.5 each to carry.
    changes:
      carbon: {price: 3}
      flows.out: {distance: 50, cost: 0.5, vehicle: {capacity: 7, cost_per_distance: 0.1, emissions_per_distance: 0.2}}
    optimum: 85

  vehicles_count_towards_the_carbon_cap:
    # Each emits 10, so only one may go: 7 × 1, and 3 × 9 unmet.
    changes:
      carbon: {cap: 19}
      echelons.towns.unmet_cost: 9
      flows.out: {distance: 50, vehicle: {capacity: 7, emissions_per_distance: 0.2}}
    optimum: 34

  vehicles_leave_before_a_cyclic_horizon_wraps:
    # What is due in period 1 leaves in period 2, in 3 vehicles at 8: 10 + 24.
    changes:
      time: {micro: 2, cyclic: true}
      echelons.towns.demand: {by: micro, values: [10, 0]}
      flows.out: {time: 1, vehicle: {capacity: 4, cost: {by: micro, values: [1, 8]}}}
    optimum: 34

  volume_is_exact_and_a_missing_cell_is_0:
    # Near sends 4 at 3. Far may send nothing, so 6 are unmet at 9.
    changes: {echelons.towns.unmet_cost: 9, flows.out.volume: {by: from, values: {Near: 4}}}
    optimum: 66

  volume_is_for_the_macro_period_of_departure:
    # 10 leave Far in year 1, at any time in it, and meet the demand of year 2.
    changes:
      time: {macro: 2, micro: 2}
      echelons.towns.demand: {by: macro, values: [0, 10]}
      flows.out: {time: 1, volume: {by: [from, macro], values: {Far: [10, 0]}}}
    optimum: 10

  volume_may_be_far_above_demand:
    # Near sends 5000 to be dumped, at 3 + 2. Far supplies T for 10.
    changes:
      echelons.dumps: {sites: [T], disposal: {products: [p], cost: 2}}
      flows.dumping: {from: plants, to: dumps, products: [p], volume: {by: from, values: {Near: 5000}}}
    optimum: 25010

  volume_above_what_a_customer_takes_is_infeasible:
    # Two lanes of 6, for a demand of 10.
    changes: {flows.out.volume: 6}
    optimum: infeasible
