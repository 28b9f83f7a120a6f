# Sites that exist, open in stages, expand and are sold off. Each case is `base` with its `changes`.
base:
  time: {macro: 2}
  products: [p]
  echelons:
    plants:
      sites: [Old, New]
      fixed_cost: 100
      supply: {products: [p], cost: {by: site, values: {Old: 5, New: 1}}}
    towns: {kind: customer, sites: [T], demand: 10}
  flows:
    out: {from: plants, to: towns, products: [p]}

cases:
  existing_site_pays_no_fixed_cost:
    # Old: 20 × 5 = 100. New would cost 100 + 20.
    changes: {echelons.plants.existing: [Old]}
    optimum: 100

  existing_site_cannot_close_without_a_closing_cost:
    # Old runs on at 2 × 70 whatever happens, so it supplies too: 140 + 100. Were it free to close, 120.
    changes:
      echelons.plants: {existing: [Old], operating_cost: {by: site, values: {Old: 70, New: 0}}}
    optimum: 240

  existing_site_closes_for_nothing:
    # As above, but Old goes: 100 + 20.
    changes:
      echelons.plants: {existing: [Old], closing_cost: 0, operating_cost: {by: site, values: {Old: 70, New: 0}}}
    optimum: 120

  existing_site_opened_once_closes_at_the_start_or_never:
    # Close now: 90 + 120 = 210, against 240 to stay. Closing in year 2 (70 + 1 + 120) is not on offer.
    changes:
      echelons.plants:
        existing: [Old]
        closing_cost: {by: macro, values: [90, 1]}
        operating_cost: {by: site, values: {Old: 70, New: 0}}
    optimum: 210

  existing_staged_site_closes_later:
    # Now it is on offer: 70 + 1 + 120.
    changes:
      echelons.plants:
        existing: [Old]
        opening: staged
        closing_cost: {by: macro, values: [90, 1]}
        operating_cost: {by: site, values: {Old: 70, New: 0}}
    optimum: 191

  existing_site_that_must_close_pays_for_it:
    # 30 to close Old, and 120 for New.
    changes: {echelons.plants: {existing: [Old], closed: [Old], closing_cost: 30}}
    optimum: 150

  existing_site_that_must_stay_pays_no_fixed_cost:
    # 2 × 70 + 100, though closing is free.
    changes:
      echelons.plants:
        {existing: [Old], open: [Old], closing_cost: 0, operating_cost: {by: site, values: {Old: 70, New: 0}}}
    optimum: 240

  existing_site_pays_to_open_again:
    # Nothing is wanted in year 1. Close for 3, reopen for 100, run for 150, buy for 50. To stay costs 300 + 50.
    changes:
      echelons.plants: {existing: [Old], closed: [New], opening: staged, closing_cost: 3, operating_cost: 150}
      echelons.towns.demand: {by: macro, values: [0, 10]}
    optimum: 303

  existing_site_keeps_its_size:
    # Old is small for good, and pays only to run: 2 × (2 + 4 × 5 + 6 × 9 unmet).
    changes:
      echelons.plants:
        existing: {Old: small}
        closed: [New]
        sizes: {small: {fixed_cost: 7, operating_cost: 2, throughput: 4}, large: {fixed_cost: 8}}
      echelons.towns.unmet_cost: 9
    optimum: 152

  fixed_cost_is_that_of_the_year_of_opening:
    # Old supplies year 1 for 50. New opens in year 2 for 15, and supplies for 10.
    changes:
      echelons.plants: {existing: [Old], opening: staged, fixed_cost: {by: macro, values: [100, 15]}}
    optimum: 75

  residual_value_is_earned_in_the_last_macro_period:
    # New: 100 + 10 + (10 − 60) ÷ 2. Old would earn 30 for 100.
    changes: {time.discount_rate: 1, echelons.plants.residual_value: 60}
    optimum: 85

  residual_value_is_lost_by_closing:
    # Old stays through an idle year 2 to earn it: 2 × 20 + 50 − 25. Closing after year 1 gives 20 + 50.
    changes:
      echelons.plants:
        {existing: [Old], closed: [New], opening: staged, closing_cost: 0, operating_cost: 20, residual_value: 25}
      echelons.towns.demand: {by: macro, values: [10, 0]}
    optimum: 65

  expansion_of_supply_is_bought_once_and_kept:
    # New adds 6 in year 1 at 3, and keeps them for year 2: 120 + 18.
    changes: {echelons.plants: {supply.max: 4, expansion.supply.cost: 3}}
    optimum: 138

  expansion_is_bought_early_if_that_is_cheaper:
    # Year 2 needs 6 more. In year 1 a unit costs 1 + 2 × 2 to run, and in year 2, 9 + 2. So 100 + 14 + 6 × 5.
    changes:
      echelons.plants:
        throughput: {max: 4}
        expansion.throughput: {cost: {by: macro, values: [1, 9]}, operating_cost: 2}
      echelons.towns.demand: {by: macro, values: [4, 10]}
    optimum: 144

  expansion_has_a_maximum_in_all:
    # New adds 2 at 1, and sells 6 a year. 100 + 2 + 12 + 8 × 30 unmet.
    changes:
      echelons.plants: {closed: [Old], supply.max: 4, expansion.supply: {cost: 1, max: 2}}
      echelons.towns.unmet_cost: 30
    optimum: 354

  expansion_of_production_counts_in_every_period:
    # 10 a year is 5 runs a period, so 3 are added at 7: 120 + 21.
    changes:
      time.micro: 2
      products: [p, ore]
      echelons.towns.demand: {by: product, values: {p: 10}}
      echelons.plants: {supply.products: [ore], production: {max: 2}, expansion.production.cost: 7}
      bom: {make: {at: plants, inputs: {ore: 1}, outputs: {p: 1}}}
    optimum: 141

  expansion_of_storage_is_by_weight:
    # All is bought in year 1, so 10 are held. They weigh 20, and there is room for 5: 120 + 15 × 2.
    changes:
      weight: 2
      echelons.plants:
        supply.max: {by: macro, values: [20, 0]}
        storage: {capacity: 5}
        expansion.storage.cost: 2
    optimum: 150

  expansion_raises_the_limit_of_a_size:
    # Small and 6 more: 5 + 6 × 2. Large costs 40. So 120 + 17.
    changes:
      echelons.plants:
        sizes: {small: {fixed_cost: 5, throughput: 4}, large: {fixed_cost: 40, throughput: 10}}
        expansion.throughput.cost: 2
    optimum: 137

  expansion_is_lost_by_closing:
    # New is idle in year 2, and closes to save 500. It opens twice and adds 6 twice: 200 + 1000 + 20 + 2 × 18.
    changes:
      time.macro: 3
      echelons.plants:
        {closed: [Old], opening: staged, closing_cost: 0, operating_cost: 500, supply.max: 4, expansion.supply.cost: 3}
      echelons.towns.demand: {by: macro, values: [10, 0, 10]}
    optimum: 1256

  expansion_needs_an_open_site:
    # Units cost 1 in year 1, but only at a site that runs then, for 50. New waits: 100 + 50 + 10 + 6 × 5.
    changes:
      echelons.plants:
        opening: staged
        operating_cost: 50
        supply.max: 4
        expansion.supply.cost: {by: macro, values: [1, 5]}
      echelons.towns.demand: {by: macro, values: [0, 10]}
    optimum: 190
