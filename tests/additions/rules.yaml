# The planner's own rules. Each case is `base` with its `changes`.
# With no rule, Cheap buys and makes all 2 × (10 + 30) = 80 units at 1, and opens for 5: 85.
# A unit from Dear costs 2 more, and Dear opens for 7.
base:
  time: {macro: [2027, 2028], micro: 2}
  products: [ore, p]
  echelons:
    plants:
      sites: [Cheap, Dear]
      fixed_cost: {by: site, values: {Cheap: 5, Dear: 7}}
      supply:
        products: [ore]
        cost: {by: site, values: {Cheap: 1, Dear: 3}}
        emissions: {by: site, values: {Cheap: 2, Dear: 0}}
      storage: {cost: 0.5}
      disposal: {products: [ore, p], cost: 4}
    towns:
      kind: customer
      sites: [X, Y]
      demand: {by: [site, product], values: {X: {p: 10}, Y: {p: 30}}}
      unmet_cost: 20
  bom:
    make: {at: plants, inputs: {ore: 1}, outputs: {p: 1}}
  flows:
    out:
      from: plants
      to: towns
      products: [p]
      distance: {by: [from, to], values: {Cheap: {X: 100, Y: 300}, Dear: {X: 300, Y: 200}}}

cases:
  of_open:
    # Dear opens, and stands idle: 85 + 7.
    changes: {rules.r: {of: open, at: plants, min: 2, description: A second plant in reserve}}
    optimum: 92

  of_open_holds_in_each_macro_period:
    # Dear is open in both years, at 10 each, and so is Cheap: 85 + 7 + 40.
    changes:
      echelons.plants: {opening: staged, operating_cost: 10}
      rules.r: {of: open, where: {site: [Dear]}, min: 1}
    optimum: 132

  of_bought:
    # 30 of the 80 come from Dear: 85 + 7 + 60.
    changes: {rules.r: {of: bought, at: plants, where: {site: Cheap}, max: 50}}
    optimum: 152

  of_bought_far_above_demand:
    # The 4920 to spare are bought in the last period and left in stock: 85 + 4920 × 1.5.
    changes: {rules.r: {of: bought, min: 5000}}
    optimum: 7465

  of_runs:
    # Dear makes all: 7 + 240.
    changes: {rules.r: {of: runs, at: make, where: {site: Cheap}, max: 0}}
    optimum: 247

  of_shipped:
    # 5 are unmet, at 19 more each: 85 + 95.
    changes: {rules.r: {of: shipped, at: out, max: 75}}
    optimum: 180

  of_shipped_counts_at_departure:
    # Goods take a period, and none may leave in a first one. So 2027 gets nothing: 800. 2028 gets its 40: 45.
    changes:
      flows.out.time: 1
      rules.r: {of: shipped, where: {micro: [1]}, max: 0}
    optimum: 845

  of_shipped_round_a_circle:
    # 450 go each way between the plants, at 0.1, and none need be bought: 85 + 7 + 90.
    changes:
      flows.across: {from: plants, to: plants, products: [ore], cost: 0.1}
      rules.r: {of: shipped, at: across, each: from, min: 450}
    optimum: 182

  of_stock_adds_up_the_periods:
    # Goods that are sold later anyway are held for 60 unit periods: 85 + 30.
    changes: {rules.r: {of: stock, min: 60}}
    optimum: 115

  of_disposed:
    # 9 more are bought and thrown away: 85 + 9 × 5.
    changes: {rules.r: {of: disposed, at: [plants], min: 9}}
    optimum: 130

  of_unmet:
    # It is cheaper to serve nobody, at 0.5, but 50 must be served: 5 + 50 + 15.
    changes:
      echelons.towns.unmet_cost: 0.5
      rules.r: {of: unmet, at: towns, max: 30}
    optimum: 70

  of_emissions:
    # Cheap may buy 60, so 20 come from Dear: 85 + 7 + 40.
    changes: {rules.r: {of: emissions, max: 120}}
    optimum: 132

  of_cost_is_before_discounting:
    # 25 a year buys 25 units, and 15 are unmet: 325 a year. So 5 + 325 + 325 ÷ 2.
    changes:
      time.discount_rate: 1
      rules.r: {of: cost, where: {kind: [supply]}, each: macro, max: 25}
    optimum: 492.5

  of_cost_cannot_be_met_by_a_cost_that_is_not_due:
    # Fixed costs of 6 or more take Dear's 7 as well as Cheap's 5: 85 + 7.
    changes:
      echelons.plants: {opening: staged, closing_cost: 0}
      echelons.towns.demand: {by: [site, product, macro], values: {X: {p: [80, 0]}}}
      rules.r: {of: cost, where: {kind: [fixed]}, min: 6}
    optimum: 92

  at_adds_up_several_names:
    # The two flows carry 70 between them, and 10 are unmet: 85 + 190.
    changes:
      flows.rail: {from: plants, to: towns, products: [p]}
      rules.r: {of: shipped, at: [out, rail], max: 70}
    optimum: 275

  at_leaves_out_other_names:
    # 10 go by rail, at 1: 85 + 10.
    changes:
      flows.rail: {from: plants, to: towns, products: [p], cost: 1}
      rules.r: {of: shipped, at: out, max: 70}
    optimum: 95

  where_from_and_to:
    # Dear supplies X its 20: 85 + 7 + 40.
    changes: {rules.r: {of: shipped, where: {from: Cheap, to: [X]}, max: 0}}
    optimum: 132

  where_product:
    # Only the first period makes cheaply, so 40 of p are held for two periods: 40. They do not count.
    # 1.5 ore, held for all four periods, cost 1.5 + 3. So 85 + 40 + 4.5.
    changes:
      bom.make.cost: {by: [macro, micro], values: {2027: [0, 9], 2028: [9, 9]}}
      rules.r: {of: stock, where: {product: [ore]}, min: 6}
    optimum: 129.5

  where_macro:
    # In 2028, 15 are unmet: 85 + 15 × 19.
    changes: {rules.r: {of: shipped, where: {macro: [2028]}, max: 25}}
    optimum: 370

  where_micro:
    # A last stock of 3 is never sold: 85 + 3 × 1.5.
    changes: {rules.r: {of: stock, where: {macro: 2028, micro: 2}, min: 3}}
    optimum: 89.5

  where_kind_of_emissions:
    # Only transport counts, at 1 a unit: 70 are shipped. 85 + 10 × 19.
    changes:
      flows.out.emissions: 1
      rules.r: {of: emissions, where: {kind: [transport]}, max: 70}
    optimum: 275

  where_max_distance_keeps_a_lane_of_just_that_length:
    # Cheap to X gives 20, and Dear to Y the other 30: 85 + 7 + 60.
    changes: {rules.r: {of: shipped, where: {max_distance: 200}, min: 50}}
    optimum: 152

  each_macro_with_indexed_limits:
    # Cheap may send 40 in 2027 and 10 in 2028, so 30 come from Dear: 85 + 7 + 60.
    changes: {rules.r: {of: shipped, where: {from: Cheap}, each: macro, max: {by: macro, values: [40, 10]}}}
    optimum: 152

  each_site:
    # Dear buys 30 too: 85 + 7 + 60.
    changes: {rules.r: {of: bought, each: site, min: 30}}
    optimum: 152

  each_from_and_macro:
    # Each year Cheap sends 25, and Dear 15: 85 + 7 + 60.
    changes: {rules.r: {of: shipped, each: [from, macro], max: 25}}
    optimum: 152

  each_to:
    # Y gets 45 of its 60: 85 + 15 × 19.
    changes: {rules.r: {of: shipped, each: to, max: 45}}
    optimum: 370

  each_product:
    # 2 of each product are thrown away: 85 + 4 × 5.
    changes: {rules.r: {of: disposed, each: product, min: 2}}
    optimum: 105

  each_micro:
    # First periods ship 35 between them, and so do second ones: 85 + 10 × 19.
    changes: {rules.r: {of: shipped, each: micro, max: 35}}
    optimum: 275

  each_kind:
    # Supply may cost 60, and unmet demand the same, which is 3 units: too little for 80.
    changes: {rules.r: {of: cost, where: {kind: [supply, unmet]}, each: kind, max: 60}}
    optimum: infeasible

  min_and_max_together:
    # Dear sends 10 in 2027 as it must, and Cheap no more than 30 in either year: 85 + 7 + 20 × 2.
    changes: {rules.r: {of: shipped, each: [from, macro], min: {by: macro, values: [10, 0]}, max: 30}}
    optimum: 132

  per_has_no_where_of_the_first_sum:
    # Each year 32 of the 40 go no more than 200: X's 10, and 22 from Dear. 85 + 7 + 88.
    changes: {rules.r: {of: shipped, at: out, where: {max_distance: 200}, per: {}, each: macro, min: 80%}}
    optimum: 180

  per_with_its_own_each:
    # Each town takes 40% from Dear: 85 + 7 + 32 × 2.
    changes: {rules.r: {of: shipped, at: out, each: [from, to], per: {each: to}, max: 60%}}
    optimum: 156

  per_with_its_own_where:
    # Dear buys a quarter of what Cheap does, so 16 of the 80: 85 + 7 + 32.
    changes: {rules.r: {of: bought, where: {site: Dear}, per: {where: {site: Cheap}}, min: 0.25}}
    optimum: 124

  per_with_its_own_of_and_at:
    # Emissions of 0.5 for each unit shipped let Cheap buy 20: 85 + 7 + 120.
    changes: {rules.r: {of: emissions, at: plants, per: {of: shipped, at: out}, max: 0.5}}
    optimum: 212

  per_holds_where_the_first_sum_is_empty:
    # Y has no lane within 150, so it can get nothing: 60 × 20. X costs 5 + 20.
    changes: {rules.r: {of: shipped, where: {max_distance: 150}, each: to, per: {}, min: 50%}}
    optimum: 1225

  per_holds_where_a_filter_leaves_no_lane:
    # Y has no lane from Dear, so it can get nothing: 60 × 20. X takes 10 from each: 12 + 10 + 30.
    changes:
      flows.out.lanes: [[Cheap, X], [Cheap, Y], [Dear, X]]
      rules.r: {of: shipped, where: {from: Dear}, each: to, per: {}, min: 50%}
    optimum: 1252

  penalty_is_paid_if_that_is_cheaper:
    # 30 over, at 1.5. Dear would cost 2 a unit.
    changes: {rules.r: {of: bought, where: {site: Cheap}, max: 50, penalty: 1.5}}
    optimum: 130

  penalty_is_avoided_if_that_is_cheaper:
    # As without a penalty: 85 + 7 + 60.
    changes: {rules.r: {of: bought, where: {site: Cheap}, max: 50, penalty: 3}}
    optimum: 152

  penalty_on_a_share_is_for_each_unit_short:
    # 20 of the 80 go no more than 200, and 64 should: 85 + 44.
    changes: {rules.r: {of: shipped, where: {max_distance: 200}, per: {}, min: 80%, penalty: 1}}
    optimum: 129

  penalty_on_a_budget:
    # Cheap's 5 is 3 over the budget of 2027, at 0.2.
    changes:
      rules.r: {of: cost, where: {kind: [fixed]}, each: macro, max: {by: macro, values: [2, 0]}, penalty: 0.2}
    optimum: 85.6

  penalty_is_discounted_and_recurs_with_its_macro_period:
    # The years are worth 1, then 1/2 + 1/4. Each costs 40, and 10 over at 1: 5 + 50 × 1.75.
    changes:
      time: {years: {by: macro, values: [1, 2]}, discount_rate: 1}
      rules.r: {of: shipped, each: macro, max: 30, penalty: 1}
    optimum: 92.5
