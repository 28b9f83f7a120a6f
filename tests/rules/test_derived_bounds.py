"""Specs with no capacities whose best plan moves far more than the demand. A bound that is too small shows here."""

from clsc_dsl.errors import ClscError
from tests.helpers import amounts, solve, variant
from tests.rules.bases import CHAIN, LOOP, WASTE, WORKS, costs_in_both

DEPOT = variant(
    CHAIN,
    """
    echelons.plants: {sites: [A], fixed_cost: 1, supply.cost: 1}
    echelons.depots: {sites: [D], fixed_cost: 2}
    flows.trunk: {from: plants, to: depots, products: [good]}
    flows.delivery.from: depots
    """,
)


def test_demand_far_above_a_million():
    costs_in_both(5e9 + 3, DEPOT, "echelons.markets.demand: 5000000000")


def test_a_small_demand_cannot_slip_through_a_closed_site():
    # N's only lane is from B. A binary of 1e-6 would carry its demand beside M's.
    plan = costs_in_both(1e8 + 30 + 2000, CHAIN, """
        echelons.plants.fixed_cost: 1000
        echelons.markets: {sites: [M, N], demand: {by: site, values: {M: 100000000, N: 10}}}
        flows.delivery.lanes: [[A, M], [B, M], [B, N]]
    """)  # fmt: skip
    assert plan.open["plants"] == ["A", "B"]


def test_a_lane_minimum_far_above_demand():
    costs_in_both(3 + 5000, DEPOT, "{flows.trunk.min: 5000, echelons.depots.storage: {}}")


def test_a_lane_minimum_in_every_period_with_the_surplus_dumped():
    costs_in_both(
        3 + 3 * 5000, DEPOT, "{time.macro: 3, flows.trunk.min: 5000, echelons.depots.disposal.products: [good]}"
    )


def test_a_supply_minimum_far_above_demand_is_stored_elsewhere():
    costs_in_both(3 + 2 * 7000, DEPOT, "{time.micro: 2, echelons.plants.supply.min: 7000, echelons.depots.storage: {}}")


def test_a_throughput_minimum_far_above_demand_with_the_surplus_dumped():
    # Each plant must ship 1000. A sends the market 10, and B 1000, which it passes to a tip.
    costs_in_both(1010 + 1000 * 0.5, CHAIN, """
        echelons.plants: {open: [A, B], throughput.min: 1000, supply.cost: {by: site, values: {A: 1, B: 99}}}
        echelons.tips: {sites: [T], disposal: {products: [good]}}
        flows.delivery.lanes: [[A, M]]
        flows.transfer: {from: plants, to: plants, products: [good], cost: 0.5}
        flows.dump: {from: plants, to: tips, products: [good], lanes: [[B, T]]}
    """)  # fmt: skip


def test_a_lateral_minimum_met_by_going_round():
    # To move 10 from A to B, 510 go and 500 come back.
    plan = costs_in_both(2 + 10 + 1010 * 0.01, CHAIN, """
        echelons.plants.fixed_cost: 1
        flows.delivery.lanes: [[B, M]]
        flows.transfer: {from: plants, to: plants, products: [good], cost: 0.01, min: 500}
    """)  # fmt: skip
    assert amounts(plan, "flows", ["from", "to"])["A", "B"] == 510


def test_extra_is_bought_to_earn_room_under_a_recovery_target():
    # 10 arise, and sell for 20 each. To sell them all, 90 more must arrive, which are passed on to a yard.
    costs_in_both(3 - 200 + 90 * 0.1, WASTE, """
        echelons.sorters: {sites: [A], fixed_cost: 1, disposal: {cost: -20, max: 10, recovery_target: 0.9}}
        echelons.traders: {sites: [B], fixed_cost: 1, supply: {products: [used], cost: 0.1}}
        echelons.yards: {sites: [C], fixed_cost: 1, storage: {}}
        flows.bought: {from: traders, to: sorters, products: [used]}
        flows.passed: {from: sorters, to: yards, products: [used]}
    """)  # fmt: skip


def test_salvage_draws_the_whole_supply_through():
    costs_in_both(3 + 9000 - 8990 * 2, DEPOT, """
        echelons.plants.supply.max: 9000
        echelons.depots.disposal: {products: [good], cost: -2}
    """)  # fmt: skip


def test_salvage_in_a_later_period_fills_the_store():
    costs_in_both(3 + 18000 - 17990 * 2, DEPOT, """
        time.micro: 2
        echelons.plants.supply.max: 9000
        echelons.depots: {storage: {}, disposal: {products: [good], cost: {by: micro, values: [0, -2]}}}
    """)  # fmt: skip


def test_a_large_initial_stock_is_moved_to_be_sold():
    costs_in_both(3 - 7990 * 0.5, DEPOT, """
        echelons.plants.storage.initial: 8000
        echelons.depots.disposal: {products: [good], cost: -0.5}
    """)  # fmt: skip


def test_a_poor_yield_multiplies_what_is_needed():
    costs_in_both(
        1 + 10 * 1000 * 20, WORKS, "{echelons.plants.fixed_cost: 1, bom.make: {inputs.ore: 1000, outputs.good: 0.05}}"
    )


def test_a_by_product_is_demanded_and_the_main_one_dumped():
    costs_in_both(1 + 10000, WORKS, """
        products: [ore, good, slag]
        bom.make.outputs: {good: 0.001, slag: 1}
        echelons.plants: {fixed_cost: 1, disposal.products: [slag]}
    """)  # fmt: skip


def test_returns_can_outweigh_sales():
    costs_in_both(10 + 4 + 3000 * 2, LOOP, "{bom.use.outputs.used: 300, echelons.sorters.fixed_cost: 4}")


def test_safety_stock_far_above_demand():
    costs_in_both(3 + 6010, DEPOT, "echelons.depots.storage.safety_stock: 6000")


def test_a_profit_without_end_is_never_given_a_cost():
    endless = variant(DEPOT, "echelons.depots.disposal: {products: [good], cost: -2}")
    try:
        assert solve(endless).status == "unbounded"
    except ClscError as error:
        assert "max" in str(error)
