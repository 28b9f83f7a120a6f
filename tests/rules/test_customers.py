"""Each rule of a customer echelon, in a network small enough to solve by hand."""

from tests.helpers import amounts, variant
from tests.rules.bases import CHAIN, LOOP, WORKS, costs


def test_demand_must_be_met_unless_it_has_a_cost():
    short = variant(CHAIN, "echelons.plants.supply.max: 4")
    costs("infeasible", short)
    plan = costs(4 + 6 * 2, short, "echelons.markets.unmet_cost: 2")  # B, at 3, is dearer than falling short
    assert amounts(plan, "demand", "site", "unmet") == {"M": 6}


def test_demand_that_no_lane_reaches_does_not_vanish():
    cut_off = variant(CHAIN, "{echelons.markets.sites: [M, N], flows.delivery.lanes: [[A, M]]}")
    costs("infeasible", cut_off)
    costs(10 + 10 * 7, cut_off, "echelons.markets.unmet_cost: 7")


def test_demand_may_be_met_in_any_period_of_its_macro_period():
    costs(10 * 2, CHAIN, "{time.micro: 3, echelons.plants.supply.cost: {by: micro, values: [5, 2, 4]}}")


def test_price_is_earned_on_demand_and_no_more():
    assert costs(10 - 80, CHAIN, "echelons.markets.price: 8").costs["revenue"] < 0


def test_a_customer_left_out_has_no_demand_and_no_returns():
    costs(20, LOOP, "echelons.markets.exclusion_cost: 21")
    plan = costs(19, LOOP, "echelons.markets.exclusion_cost: 19")
    assert plan.open["markets"] == []
    assert amounts(plan, "demand", "site", "left_out") == {"M": 10}


def test_returns_must_be_collected_unless_that_has_a_cost():
    costs(10 + 5 * 2, LOOP)
    costs(10 + 5 * 1.5, LOOP, "echelons.markets.uncollected_cost: 1.5")


def test_returns_are_outputs_over_input():
    costs(10 + 10 * 3 / 4 * 2, LOOP, "bom.use: {inputs.good: 4, outputs.used: 3}")


def test_entries_with_the_same_input_add_up():
    # 5 come back in each year, and 3 more of the first year's sales in the second.
    late = "bom.late: {at: markets, inputs: {good: 1}, outputs: {used: 0.3}, time: 1}"
    plan = costs(20 + 13 * 2, LOOP, f"{late}\ntime.macro: 2")
    assert amounts(plan, "returns", "macro", "returned") == {"1": 5, "2": 8}


def test_returns_wait_for_free_but_cannot_leave_early():
    # Sales must be in the second period. Collection is cheapest in the first, but the third is the best allowed.
    costs(20 + 5 * 3, LOOP, """
        time.micro: 3
        flows.delivery.max: {by: micro, values: [0, 10, 0]}
        flows.collection.cost: {by: micro, values: [0, 9, 3]}
    """)  # fmt: skip


def test_returns_written_off_are_gone():
    # The second year would pay 9 for each, but can only have its own 5.
    costs(20 + 5 * 1 - 5 * 9, LOOP, """
        time.macro: 2
        echelons.markets.uncollected_cost: 1
        echelons.sorters.disposal.cost: {by: macro, values: [2, -9]}
    """)  # fmt: skip


def test_min_delivery_holds_in_each_period():
    dear_later = variant(CHAIN, "{time.micro: 3, echelons.plants.supply.cost: {by: micro, values: [1, 5, 7]}}")
    costs(6 + 2 * 5 + 2 * 7, dear_later, "echelons.markets.min_delivery: 2")


def test_min_delivery_is_lifted_without_demand():
    costs(10, CHAIN, "{time.macro: 2, echelons.markets: {min_delivery: 2, demand: {by: macro, values: [10, 0]}}}")


def test_min_delivery_starts_when_the_product_could_first_arrive():
    # Making and moving take a period each, so the minimum holds in periods 3 and 4: ore is bought in 1 and 2.
    costs(8 + 2 * 5, WORKS, """
        time.micro: 4
        echelons.plants.supply.cost: {by: micro, values: [1, 5, 5, 5]}
        bom.make.time: 1
        flows.delivery.time: 1
        echelons.markets.min_delivery: 2
    """)  # fmt: skip


def test_min_delivery_starts_as_if_every_site_were_open():
    # Only B could deliver in the first period, so B must, at 3.
    costs(2 * 3 + 8, CHAIN, """
        time.micro: 2
        flows.delivery.time: {by: from, values: {A: 1, B: 0}}
        echelons.markets.min_delivery: 2
    """)  # fmt: skip


def test_min_collection_starts_with_the_first_return_and_ends_with_the_last_shipment():
    # Returns appear from period 2, and one sent in period 4 would arrive too late: 1 in each of periods 2 and 3.
    plan = costs(10 + 2 * 2, LOOP, """
        time.micro: 4
        bom.use.time: 1
        flows.collection.time: 1
        echelons.markets: {min_collection: 1, uncollected_cost: 0}
    """)  # fmt: skip
    assert amounts(plan, "flows", ["flow", "micro"])["collection", "3"] == 1


def test_minimums_do_not_bind_a_customer_left_out():
    costs(50, LOOP, "echelons.markets: {min_collection: 6, exclusion_cost: 50}")  # only 5 come back


def test_single_source_holds_over_the_whole_horizon():
    swapping = variant(CHAIN, """
        time.macro: 2
        echelons.plants.supply.cost: {by: [site, macro], values: {A: [1, 6], B: [4, 2]}}
    """)  # fmt: skip
    costs(10 + 20, swapping)
    costs(40 + 20, swapping, "echelons.markets.single_source: true")


def test_single_source_allows_two_modes_from_one_site():
    costs(10 + 4 * 1, CHAIN, """
        echelons.markets.single_source: true
        flows.delivery.max: 6
        flows.rail: {from: plants, to: markets, products: [good], cost: 1}
    """)  # fmt: skip


def test_single_source_tells_apart_sites_of_one_name():
    # The plant A and the depot A give 6 each, but not together. The plant B gives all 10.
    costs(30, CHAIN, """
        echelons.markets.single_source: true
        echelons.plants.supply.max: {by: site, values: {A: 6, B: 10}}
        echelons.depots: {sites: [A], supply: {products: [good], cost: 1, max: 6}}
        flows.local: {from: depots, to: markets, products: [good]}
    """)  # fmt: skip
