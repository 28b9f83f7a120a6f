"""Setups, resources, stock levels and weights. In each test the key changes the decision."""

from tests.helpers import amounts, variant
from tests.rules.bases import CHAIN, WORKS, costs

TWO_GOODS = variant(
    CHAIN,
    """
    products: [good, bulky]
    echelons.plants.supply.products: [good, bulky]
    flows.delivery.products: [good, bulky]
    """,
)
BUYING_AHEAD = variant(
    TWO_GOODS,
    """
    time.macro: 2
    echelons.plants: {sites: [A], storage: {}, supply.cost: {by: macro, values: [0, 5]}}
    """,
)
"""Each of the second year's 20 units that is not held from the first costs 5."""


def test_wagner_and_whitin():
    """The example in "Dynamic version of the economic lot size model" (Management Science, 1958)."""
    plan = costs(864, WORKS, """
        time.macro: 12
        echelons.plants: {sites: [A], supply.cost: 0, storage.cost: 1}
        echelons.markets.demand.values.good: 1
        echelons.markets.demand.times: {by: macro, values: [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56]}
        bom.make.setup_cost: {by: macro, values: [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114]}
    """)  # fmt: skip
    assert amounts(plan, "production", "macro", "runs") == {"1": 98, "3": 97, "5": 121, "8": 112, "10": 67, "11": 135}


def test_setup_cost_moves_a_small_batch():
    plan = costs(30, WORKS, "bom.make.setup_cost: {by: site, values: {A: 21, B: 0}}")
    assert amounts(plan, "production", "site", "runs") == {"B": 10}


def test_a_resource_is_shared_by_entries():
    # A has 12 hours: 10 goods take 5, and the other 7 make 3.5 of the bulky. B makes 6.5.
    costs(13.5 + 6.5 * 3, WORKS, """
        products: [ore, good, bulky]
        echelons.plants.resources.hours: {by: site, values: {A: 12, B: 99}}
        echelons.markets.demand.values.bulky: 10
        bom.make.uses.hours: 0.5
        bom.build: {at: plants, inputs: {ore: 1}, outputs: {bulky: 1}, uses: {hours: 2}}
        flows.delivery.products: [good, bulky]
    """)  # fmt: skip


def test_a_resource_is_used_in_the_period_that_a_run_starts():
    costs(4 + 6 * 3, WORKS, """
        time.micro: 2
        echelons.plants.resources.hours: {by: [site, micro], values: {A: [4, 99], B: [99, 0]}}
        bom.make: {time: 1, uses: {hours: 1}}
    """)  # fmt: skip


def test_product_capacity_limits_one_product():
    costs(0, BUYING_AHEAD)
    costs(6 * 5, BUYING_AHEAD, "echelons.plants.storage.product_capacity: {by: product, values: {bulky: 4}}")


def test_weight_counts_in_storage_capacity():
    spec = variant(BUYING_AHEAD, "echelons.plants.storage.capacity: 20")
    costs(0, spec)
    costs(8 * 5, spec, "weight: {by: product, values: {good: 1, bulky: 5}}")  # room for 10 goods and 2 bulky


def test_weight_counts_in_lane_limits_but_not_in_throughput():
    heavy = variant(TWO_GOODS, "weight: {by: product, values: {good: 1, bulky: 5}}")
    costs(14 + 6 * 3, heavy, "flows.delivery.max: 30")  # from A, 10 goods and 4 bulky
    costs(20, heavy, "flows.delivery.min: 60")
    costs("infeasible", TWO_GOODS, "flows.delivery.min: 60")
    costs(20, heavy, "echelons.plants.throughput.max: 20")


def test_safety_stock_holds_in_every_period_but_only_if_open():
    spec = variant(CHAIN, "{time.micro: 2, echelons.plants.storage.cost: 1}")
    costs(10 + 4 + 2 * 4, spec, "echelons.plants.storage.safety_stock: 4")
    plan = costs(30, spec, "echelons.plants.storage.safety_stock: {by: site, values: {A: 7}}")  # A: 10 + 7 + 14
    assert plan.open["plants"] == ["B"]


def test_final_stock_holds_only_after_the_last_period():
    plan = costs(10 + 4 + 4, CHAIN, "{time.micro: 2, echelons.plants.storage: {cost: 1, final: 4}}")
    assert amounts(plan, "stock", ["site", "micro"]) == {("A", "2"): 4}
