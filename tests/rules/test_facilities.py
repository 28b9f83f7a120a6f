"""Each rule of a facility echelon, in a network small enough to solve by hand."""

from tests.helpers import amounts, variant
from tests.rules.bases import CHAIN, LOOP, RECYCLING, WORKS, costs

SEASONS = variant(
    CHAIN,
    """
    time: {macro: 3}
    echelons.plants: {sites: [A], supply.cost: {by: macro, values: [1, 5, 9]}}
    """,
)


def test_the_cheaper_source_is_used():
    assert amounts(costs(10, CHAIN), "flows", "from") == {"A": 10}


def test_fixed_cost_is_paid_once_and_only_if_open():
    dear = "echelons.plants.fixed_cost: {by: site, values: {A: 30, B: 5}}"
    assert costs(5 + 30, CHAIN, dear).open["plants"] == ["B"]  # A would be 30 + 10
    assert costs(30 + 20, CHAIN, f"{dear}\ntime.macro: 2").open["plants"] == ["A"]  # B would be 5 + 60


def test_a_site_forced_open_pays_though_idle():
    costs(7 + 7 + 10, CHAIN, "echelons.plants: {fixed_cost: 7, open: [B]}")


def test_a_site_forced_closed_does_nothing():
    costs(30, CHAIN, "echelons.plants.closed: [A]")


def test_min_open_opens_an_idle_site():
    costs(7 + 7 + 10, CHAIN, "echelons.plants: {fixed_cost: 7, min_open: 2}")


def test_max_open_forbids_a_split():
    split = variant(CHAIN, "echelons.plants.supply.max: {by: site, values: {A: 6, B: 10}}")
    costs(6 + 4 * 3, split)
    costs(30, split, "echelons.plants.max_open: 1")


def test_supply_limits_count_all_products_together():
    # 20 are wanted, of which A gives 12.
    costs(12 + 8 * 3, CHAIN, "{products: [good, other], echelons.plants.supply: {products: [good, other], max: 12},"
          " flows.delivery.products: [good, other]}")  # fmt: skip


def test_supply_minimum_holds_in_each_period_but_only_if_open():
    least = variant(CHAIN, "{time.micro: 2, echelons.plants.supply.min: {by: site, values: {B: 2}}}")
    costs(10, least)
    costs(4 * 3 + 6, least, "echelons.plants.open: [B]")


def test_without_storage_nothing_is_bought_ahead():
    costs(10 + 50 + 90, SEASONS)


def test_empty_storage_section_holds_any_amount_for_free():
    costs(30, SEASONS, "echelons.plants.storage: {}")


def test_storage_cost_is_paid_at_the_end_of_each_period():
    costs(30 + 2 * (20 + 10), SEASONS, "echelons.plants.storage.cost: 2")


def test_storage_capacity():
    # 14 are bought at 1, 10 at 5 and 6 at 9.
    costs(14 + 50 + 54, SEASONS, "echelons.plants.storage.capacity: 4")


def test_stock_left_after_the_last_period_is_paid_for():
    costs(2 * 5, CHAIN, "echelons.plants: {open: [A], storage: {cost: 2, initial: {by: site, values: {A: 15}}}}")


def test_initial_stock_exists_only_if_open():
    stocked = variant(CHAIN, "echelons.plants.storage.initial: {by: site, values: {B: 10}}")
    costs(8, stocked, "echelons.plants.fixed_cost: {by: site, values: {A: 0, B: 8}}")
    costs(10, stocked, "echelons.plants.fixed_cost: {by: site, values: {A: 0, B: 12}}")


def test_production_limits_count_runs_of_all_entries():
    # A's 3 runs go to the entry that yields 2, from 2 of ore. B makes the other 4.
    double = "bom.double: {at: plants, inputs: {ore: 2}, outputs: {good: 2}}"
    costs(6 + 4 * 3, WORKS, f"{double}\nechelons.plants.production.max: 3")
    costs(4 * 3 + 6, WORKS, "echelons.plants: {open: [B], production.min: 4}")


def test_throughput_counts_all_flows():
    rail = "flows.rail: {from: plants, to: markets, products: [good]}"
    costs(7 + 3 * 3, CHAIN, f"{rail}\nechelons.plants.throughput.max: 7")
    costs(4 * 3 + 6, CHAIN, f"{rail}\nechelons.plants: {{open: [B], throughput.min: 4}}")


def test_negative_disposal_cost_is_revenue():
    assert costs(10 - 5 * 6, LOOP, "echelons.sorters.disposal.cost: -6").costs["disposal"] < 0


def test_recovery_target_limits_disposal():
    costs(20, RECYCLING)
    costs(20 + 4 * 4, RECYCLING, "echelons.sorters.disposal.recovery_target: 0.8")


def test_recovery_target_holds_in_each_macro_period():
    target = "echelons.sorters.disposal.recovery_target: {by: macro, values: [0.2, 1]}"
    plan = costs(40 + 4 * (1 + 5), RECYCLING, f"{target}\ntime.macro: 2")
    assert amounts(plan, "disposal", "macro") == {"1": 4}


def test_recovery_target_counts_what_is_made_there():
    # Each good leaves 1 of slag, of which half must be kept at 4 rather than dumped at 1.
    costs(10 + 5 * 1 + 5 * 4, WORKS, """
        products: [ore, good, slag]
        bom.make.outputs.slag: 1
        echelons.plants: {storage.cost: 4, disposal: {products: [slag], cost: 1, recovery_target: 0.5}}
    """)  # fmt: skip


def test_a_by_product_cannot_vanish():
    costs("infeasible", WORKS, "{products: [ore, good, slag], bom.make.outputs.slag: 1}")


def test_recipes_scale_their_inputs_outputs_and_cost():
    # 2.5 runs, each with 3 of ore and a cost of 2.
    plan = costs(7.5 + 5, WORKS, "bom.make: {inputs.ore: 3, outputs.good: 4, cost: 2}")
    assert amounts(plan, "production", "site", "runs") == {"A": 2.5}


def test_the_cheaper_recipe_is_chosen():
    plan = costs(5 + 2, WORKS, "bom.lean: {at: plants, inputs: {ore: 0.5}, outputs: {good: 1}, cost: 0.2}")
    assert amounts(plan, "production", "bom", "runs") == {"lean": 10}


def test_products_pass_through_an_open_site_only():
    costs(10 + 25, CHAIN, """
        echelons.depots: {sites: [D], fixed_cost: 25}
        flows.trunk: {from: plants, to: depots, products: [good]}
        flows.delivery.from: depots
    """)  # fmt: skip
