"""Sizes, staged opening and discounting. In each test the key changes the decision."""

import pytest

from tests.helpers import amounts, variant
from tests.rules.bases import CHAIN, WORKS, costs

ONE_PLANT = variant(WORKS, "echelons.plants: {sites: [A], supply.cost: 0}")


def sizes(plan):
    return {site: design.size for site, design in plan.design()["plants"].items()}


def schedule(plan, site="A"):
    return [int(is_open) for is_open in plan.design()["plants"][site].open]


def over_years(demand, changes=""):
    years = f"{{time.macro: {len(demand)}, echelons.markets.demand.values.good: 1}}"
    spec = variant(variant(ONE_PLANT, years), f"echelons.markets.demand.times: {{by: macro, values: {demand}}}")
    return variant(spec, changes)


@pytest.mark.parametrize("limit", ["throughput", "production", "supply"])
@pytest.mark.parametrize(("room", "size", "cost"), [(10, "small", 1 + 5), (9, "large", 1 + 20)])
def test_the_smallest_size_that_fits_is_taken(limit, room, size, cost):
    offer = f"{{small: {{fixed_cost: 5, {limit}: {room}}}, large: {{fixed_cost: 20}}}}"
    assert sizes(costs(cost, ONE_PLANT, f"echelons.plants: {{fixed_cost: 1, sizes: {offer}}}")) == {"A": size}


def test_a_size_limits_storage():
    # Buying the second year's 10 ahead saves 40. The small size holds 2, and so saves 8.
    spec = over_years([10, 10], "echelons.plants: {storage: {}, supply.cost: {by: macro, values: [0, 4]}}")
    offer = "echelons.plants.sizes: {small: {storage: 2}, large: {fixed_cost: %d}}"
    assert sizes(costs(30, spec, offer % 30)) == {"A": "large"}
    assert sizes(costs(32, spec, offer % 35)) == {"A": "small"}


def test_sizes_do_not_add_up_at_one_site():
    costs("infeasible", ONE_PLANT, "echelons.plants.sizes: {one: {throughput: 6}, two: {throughput: 7}}")


def test_the_echelon_limit_holds_beside_the_size():
    costs(8 + 2 * 3, CHAIN, "echelons.plants: {throughput.max: 8, sizes.only.throughput: 50}")


def test_operating_cost_falls_in_every_macro_period():
    plan = costs(3 * 30, CHAIN, "{time.macro: 3, echelons.plants.operating_cost: {by: site, values: {A: 21, B: 0}}}")
    assert "A" not in plan.open["plants"]  # 3 x (21 + 10)


def test_the_operating_cost_of_a_size():
    offer = "echelons.plants.sizes: {rented: {operating_cost: 10}, owned: {fixed_cost: 25}}"
    assert sizes(costs(20, over_years([10, 10]), offer)) == {"A": "rented"}
    assert sizes(costs(25, over_years([10, 10, 10]), offer)) == {"A": "owned"}


def test_a_staged_site_opens_when_needed_and_stays_open():
    spec = over_years([0, 10, 0], "echelons.plants: {fixed_cost: 100, operating_cost: 7}")
    assert schedule(costs(100 + 21, spec)) == [1, 1, 1]
    assert schedule(costs(100 + 14, spec, "echelons.plants.opening: staged")) == [0, 1, 1]


@pytest.mark.parametrize(("closing", "cost", "years"), [(3, 7 + 3, [1, 0, 0]), (15, 21, [1, 1, 1])])
def test_a_site_closes_if_that_is_cheaper(closing, cost, years):
    plant = f"echelons.plants: {{opening: staged, operating_cost: 7, closing_cost: {closing}}}"
    assert schedule(costs(cost, over_years([10, 0, 0]), plant)) == years


@pytest.mark.parametrize(("fixed", "cost", "years"), [(2, 4 + 14 + 1, [1, 0, 1]), (8, 8 + 21, [1, 1, 1])])
def test_reopening_pays_the_fixed_cost_again(fixed, cost, years):
    plant = f"echelons.plants: {{opening: staged, fixed_cost: {fixed}, operating_cost: 7, closing_cost: 1}}"
    assert schedule(costs(cost, over_years([10, 0, 10]), plant)) == years


def test_a_site_cannot_close_over_its_stock_or_a_run():
    plant = "echelons.plants: {opening: staged, operating_cost: 7, closing_cost: 0}"
    ahead = over_years([0, 0, 10], "echelons.plants: {storage: {}, supply.cost: {by: macro, values: [0, 9, 9]}}")
    assert schedule(costs(21, ahead, plant)) == [1, 1, 1]
    assert schedule(costs(14, over_years([0, 0, 10], "bom.make.time: 1"), plant)) == [0, 1, 1]


def test_a_shipment_needs_its_origin_open_only_at_departure():
    spec = over_years([0, 10], "{echelons.plants: {opening: staged, operating_cost: 7, closing_cost: 0}}")
    assert schedule(costs(7, spec, "flows.delivery.time: 1")) == [1, 0]


def test_a_staged_site_keeps_one_size():
    # Small and then large would cost 1 + 10 to run.
    offer = "{small: {operating_cost: 1, throughput: 5}, large: {operating_cost: 10}}"
    plan = costs(20, over_years([5, 10]), f"echelons.plants: {{opening: staged, closing_cost: 0, sizes: {offer}}}")
    assert sizes(plan) == {"A": "large"}


def test_max_open_holds_in_each_macro_period():
    swapping = variant(CHAIN, """
        time.macro: 2
        echelons.plants: {max_open: 1, opening: staged}
        echelons.plants.supply.cost: {by: [site, macro], values: {A: [1, 6], B: [4, 2]}}
    """)  # fmt: skip
    costs(40 + 20, swapping)
    costs(10 + 20 + 5, swapping, "echelons.plants.closing_cost: 5")


def test_discounting_puts_spending_off():
    # Buying a year ahead costs 2 against 3, which a rate of 100% halves.
    spec = over_years([0, 10], "echelons.plants: {storage: {}, supply.cost: {by: macro, values: [2, 3]}}")
    assert amounts(costs(20, spec), "supply", "macro") == {"1": 10}
    assert amounts(costs(15, spec, "time.discount_rate: 1"), "supply", "macro") == {"2": 10}


def test_each_amount_is_discounted_from_its_own_date():
    # The plant opens and ships in the second year (1/2), and the revenue arrives in the third (1/4).
    plan = costs(50 + 10 - 30, over_years([0, 0, 10]), """
        time.discount_rate: 1
        echelons.plants: {opening: staged, fixed_cost: 100}
        echelons.markets.price: 12
        flows.delivery: {time: 1, cost: 2}
    """)  # fmt: skip
    assert amounts(plan, "costs", ["kind", "macro"], "amount") == {
        ("fixed", "2"): 50,
        ("transport", "2"): 10,
        ("revenue", "3"): -30,
    }
