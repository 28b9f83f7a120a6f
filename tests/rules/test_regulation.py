"""Arisings, scrap markets, carbon and targets. In each test the key changes the decision."""

import pytest

from tests.helpers import amounts, variant
from tests.rules.bases import CHAIN, LOOP, RECYCLING, WASTE, WORKS, costs

AT_A = "{by: site, values: {A: 2, B: 0}}"
FROM_A = "{by: from, values: {A: 2, B: 0}}"


def test_arisings_appear_in_each_period():
    costs(30, WASTE, "time.micro: 3")


def test_arisings_add_to_returns_from_sales_and_open_a_site():
    spec = variant(LOOP, "{echelons.sorters.fixed_cost: 20, echelons.markets.uncollected_cost: 5}")
    assert costs(10 + 25, spec).open["sorters"] == []
    plan = costs(10 + 20 + 9 * 2, spec, "echelons.markets.arisings: {by: product, values: {used: 4}}")
    assert plan.open["sorters"] == ["S"]


def test_a_customer_left_out_has_no_arisings():
    assert costs(4, WASTE, "echelons.towns.exclusion_cost: 4").tables["returns"].empty


@pytest.mark.parametrize(("key", "cost"), [("max", 12 + 8 * 3), ("product_max", 20)])
def test_disposal_max_counts_products_together_and_product_max_apart(key, cost):
    costs(cost, WASTE, f"""
        products: [used, worn]
        echelons.sorters.disposal: {{products: [used, worn], {key}: 12}}
        flows.collection.products: [used, worn]
    """)  # fmt: skip


def test_product_max_sends_the_rest_elsewhere():
    costs(7 + 3 * 3, WASTE, "echelons.sorters.disposal.product_max: {by: site, values: {A: 7}}")


@pytest.mark.parametrize(
    ("base", "source"),
    [
        (WORKS, f"echelons.plants.supply.emissions: {AT_A}"),
        (WORKS, f"bom.make.emissions: {AT_A}"),
        (WORKS, f"flows.delivery.emissions: {FROM_A}"),
        (WORKS, f"flows.delivery: {{emissions_per_distance: 1, distance: {FROM_A}}}"),
        (WASTE, f"echelons.sorters.disposal.emissions: {AT_A}"),
    ],
    ids=["supply", "bom", "flow", "distance", "disposal"],
)
def test_carbon_moves_work_to_the_cleaner_site(base, source):
    # A unit through A emits 2 and saves 2.
    spec = variant(base, source)
    assert costs(10 + 20 * 0.5, spec, "carbon.price: 0.5").summary["totals"]["emissions"] == pytest.approx(20)
    assert costs(30, spec, "carbon.price: 1.5").summary["totals"]["emissions"] == 0
    costs(4 + 6 * 3, spec, "carbon.cap: 8")


def test_the_cap_holds_in_each_macro_period_and_emissions_are_not_discounted():
    plan = costs(10 + (4 + 6 * 3) / 2, CHAIN, f"""
        time: {{macro: 2, discount_rate: 1}}
        echelons.plants.supply.emissions: {AT_A}
        carbon.cap: {{by: macro, values: [99, 8]}}
    """)  # fmt: skip
    assert amounts(plan, "emissions", "macro") == {"1": 20, "2": 8}


def test_service_level_forces_deliveries_at_a_loss():
    spec = variant(CHAIN, "echelons.markets.unmet_cost: 0.5")
    costs(5, spec)
    costs(6 + 4 * 0.5, spec, "targets.service_level: 0.6")


def test_service_level_counts_customers_left_out():
    # One of two customers is half of all demand, and 0.6 needs both.
    spec = variant(CHAIN, "echelons.markets: {sites: [M, N], exclusion_cost: 1}")
    costs(10 + 1, spec, "targets.service_level: 0.5")
    costs(20, spec, "targets.service_level: 0.6")


def test_collection_rate_forces_collection_at_a_loss():
    spec = variant(LOOP, "echelons.markets.uncollected_cost: 0")
    costs(10, spec)
    costs(10 + 3 * 2, spec, "targets.collection_rate: 0.6")


def test_collection_rate_counts_the_arisings_of_customers_left_out():
    spec = variant(WASTE, "echelons.towns: {sites: [T, U], exclusion_cost: 1}")
    costs(2, spec)
    costs(10 + 1, spec, "targets.collection_rate: 0.5")


def test_recycled_content_forces_remaking():
    content = "targets.recycled_content: {share: 0.3, recycled: [used], virgin: [ore]}"
    plan = costs(20 + 3 * 4, RECYCLING, content)
    assert amounts(plan, "production", "bom", "runs") == {"make": 7, "remake": 3}


def test_recycled_content_weighs_inputs_not_runs():
    # With 3 of ore in a good, r remade need r >= 0.1 (r + 3 (10 - r)): r = 2.5. Each adds 7 - 3 - 2.
    content = "targets.recycled_content: {share: 0.1, recycled: [used], virgin: [ore]}"
    costs(30 + 10 + 2.5 * 2, RECYCLING, f"{content}\nbom.make.inputs.ore: 3")


def test_recycled_content_counts_only_the_echelons_named():
    # Returns can be repaired at the sorter, at 4 each, and sold. Each saves 1 of ore and 2 of disposal.
    spec = variant(RECYCLING, """
        bom.repair: {at: sorters, inputs: {used: 1}, outputs: {good: 1}, cost: 4}
        flows.resale: {from: sorters, to: markets, products: [good]}
        targets.recycled_content: {share: 0.3, recycled: [used], virgin: [ore]}
    """)  # fmt: skip
    costs(20 + 3 * 1, spec)
    # At the plants alone, r remade and 5 - r repaired need r >= 0.3 (5 + r): r = 15 / 7.
    costs(20 + 4 * 15 / 7 + 20 / 7, spec, "targets.recycled_content.at: plants")
