"""Lanes, their limits, and lags, in networks small enough to solve by hand."""

import math

import pytest

from tests.helpers import amounts, variant
from tests.rules.bases import CHAIN, LOOP, WORKS, costs_in_both


def test_only_listed_lanes_exist():
    costs_in_both(30, CHAIN, "flows.delivery.lanes: [[B, M]]")


def test_distance_cost_adds_to_cost():
    # From A, 1 + 2 + 50 x 0.1 = 8. From B, 3 + 2 + 10 x 0.1 = 6.
    costs_in_both(
        60, CHAIN, "flows.delivery: {cost: 2, cost_per_distance: 0.1, distance: {by: from, values: {A: 50, B: 10}}}"
    )


def test_distance_defaults_to_the_great_circle():
    quarter_of_the_equator = 6371.0088 * math.pi / 2
    costs_in_both(10 + 10 * quarter_of_the_equator, CHAIN, """
        locations: {A: {lat: 0, lon: 0}, B: {lat: 0, lon: -40}, M: {lat: 0, lon: 90}}
        flows.delivery.cost_per_distance: 1
    """)  # fmt: skip


@pytest.mark.parametrize(("longest", "cost"), [(50, 10), (49, 30)])
def test_max_distance_drops_only_longer_lanes(longest, cost):
    costs_in_both(
        cost, CHAIN, f"flows.delivery: {{max_distance: {longest}, distance: {{by: from, values: {{A: 50, B: 10}}}}}}"
    )


def test_lane_maximum_holds_in_each_period():
    costs_in_both(8 + 2 * 3, CHAIN, "{time.micro: 2, flows.delivery.max: 4}")


def test_a_lane_carries_nothing_or_its_minimum():
    # A could give 8, but B's lane then needs 4.
    costs_in_both(6 + 4 * 3, CHAIN, "{echelons.plants.supply.max: 8, flows.delivery.min: 4}")
    costs_in_both(10, CHAIN, "flows.delivery.min: 4")
    costs_in_both("infeasible", CHAIN, "flows.delivery.min: 11")


def test_a_flow_within_an_echelon():
    # Only B reaches the market, and it is cheaper to fetch from A.
    plan = costs_in_both(10 + 5, CHAIN, """
        flows.delivery.lanes: [[B, M]]
        flows.transfer: {from: plants, to: plants, products: [good], cost: 0.5}
    """)  # fmt: skip
    assert amounts(plan, "flows", ["from", "to"]) == {("A", "B"): 10, ("B", "M"): 10}


def test_two_modes_trade_time_for_cost():
    # The first year must go by road at 4. The second goes by the slow free mode.
    costs_in_both(20 + 40, CHAIN, """
        time.macro: 2
        flows.delivery.time: 1
        flows.road: {from: plants, to: markets, products: [good], cost: 4}
    """)  # fmt: skip


def test_a_lag_crosses_several_macro_periods():
    # With 22 periods in each, 30 before (6, 10) is (5, 2), and 52 before it is (4, 2).
    for lag, departure in ((30, "5"), (52, "4")):
        plan = costs_in_both(10, CHAIN, f"""
            time: {{macro: 6, micro: 22}}
            echelons.markets.demand: {{by: macro, values: [0, 0, 0, 0, 0, 10]}}
            flows.delivery: {{time: {lag}, cost: {{by: micro, values: {[9, 0] + [9] * 20}}}}}
        """)  # fmt: skip
        by = ["macro", "micro", "arrival_macro", "arrival_micro"]
        assert amounts(plan, "flows", by) == {(departure, "2", "6", "10"): 10}


def test_transport_is_priced_at_departure():
    costs_in_both(10 + 20, CHAIN, "{time.micro: 2, flows.delivery: {time: 1, cost: {by: micro, values: [2, 7]}}}")


def test_making_takes_time_across_macro_periods():
    # A run takes 5 periods of 2 a year, so the first two years go unmet.
    plan = costs_in_both(
        20 * 9 + 20, WORKS, "{time: {macro: 4, micro: 2}, bom.make.time: 5, echelons.markets.unmet_cost: 9}"
    )
    assert amounts(plan, "demand", "macro", "delivered") == {"1": 0, "2": 0, "3": 10, "4": 10}


def test_returns_after_the_horizon_do_not_exist():
    plan = costs_in_both(40 + 5 * 2, LOOP, "{time.macro: 4, bom.use.time: 3}")
    assert amounts(plan, "returns", "macro", "returned") == {"4": 5}


def test_goods_cannot_vanish_by_leaving_too_late():
    late = variant(LOOP, "flows.collection.time: 1")
    costs_in_both("infeasible", late)
    costs_in_both(10 + 5 * 50, late, "echelons.markets.uncollected_cost: 50")


def test_goods_cannot_vanish_in_a_run_that_ends_too_late():
    # 15 must be bought, and the spare 5 held at 4.
    costs_in_both(15 + 5 * 4, WORKS, """
        echelons.plants: {closed: [B], supply.min: 15, storage.cost: 4}
        bom.slow: {at: plants, inputs: {ore: 1}, outputs: {good: 1}, time: 1}
    """)  # fmt: skip


def test_deliveries_are_put_off_to_dodge_returns_unless_time_is_cyclic():
    dodging = variant(LOOP, "{time.micro: 2, bom.use.time: 1, flows.delivery.cost: {by: micro, values: [0, 0.1]}}")
    assert amounts(costs_in_both(10 + 1, dodging), "flows", "micro") == {"2": 10}
    assert amounts(costs_in_both(20, dodging, "time.cyclic: true"), "supply", "micro") == {"1": 10}


def test_cyclic_time_wraps_travel_and_making():
    slow = variant(WORKS, "{time.macro: 2, flows.delivery.time: 3, bom.make.time: 1}")
    costs_in_both("infeasible", slow)
    costs_in_both(20, slow, "time.cyclic: true")


def test_cyclic_time_carries_stock_into_the_first_period():
    cheap_last = variant(CHAIN, """
        time.macro: 2
        echelons.plants: {storage.cost: 1, supply.cost: {by: macro, values: [9, 2]}}
    """)  # fmt: skip
    costs_in_both(90 + 20, cheap_last)
    costs_in_both(40 + 10, cheap_last, "time.cyclic: true")
