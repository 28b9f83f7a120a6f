# The seven sensitivity studies of the paper's Table 3. See docs/glass-studies.md.
#
#   clsc sweep specs/glass/spec.yaml --studies specs/glass/studies.yaml --gap 0.01 --time-limit 60 --out results/glass-studies

studies:
  return_fraction:
    description: The share of each product that comes back, from a tenth of its base value to all of it.
    scale:
      bom.use_*.outputs.R1: 0.1:1:0.1

  disposal_cost:
    description: The cost of disposal, from nothing to three times its base value of 0.0005.
    scale:
      echelons.centres.disposal.cost: 0:3:0.25

  shortfall_cost:
    description: The penalties for unmet demand (0.2) and uncollected returns (0.8), scaled together.
    scale:
      echelons.customers.unmet_cost, echelons.customers.uncollected_cost: 0:1:0.1

  exclusion_cost:
    description: The cost of leaving a customer out, from nothing to its base value of 800.
    scale:
      echelons.customers.exclusion_cost: 0:1:0.1

  # The paper calls this range a share of the base value, but also says that at its top nothing may be disposed of.
  # That is a target of 1, so the target itself is set here.
  recovery_target:
    description: The least share of sorted glass that goes back to the factories. The base value is 0.8.
    set:
      echelons.centres.disposal.recovery_target: 0:1:0.1

  investment_cost:
    description: The fixed cost of every facility, from nothing to twice its base value.
    scale:
      echelons.*.fixed_cost: 0:2:0.25

  demand:
    description: Demand from 10% below its base value to 10% above. The least delivery stays at 1% of it.
    scale:
      echelons.customers.demand, echelons.customers.min_delivery: 0.9:1.1:0.05
