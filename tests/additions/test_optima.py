"""The product against the optima derived by hand."""

import pytest

from tests.additions.cases import CASES
from tests.helpers import FORMULATIONS, assert_optimum, variant
from tests.rules.bases import CHAIN


def formulations(spec):
    """They differ only in their lanes."""
    return FORMULATIONS if any("fixed_cost" in flow for flow in spec["flows"].values()) else ["tight"]


@pytest.mark.parametrize("name", CASES)
def test_the_optimum_is_the_one_derived_by_hand(name):
    spec, optimum = CASES[name]
    assert_optimum(spec, optimum, formulations(spec))


def test_an_unlimited_market_is_unbounded_though_it_takes_ever_more_vehicles():
    # A full vehicle earns 10 × (5 − 1) − 8.
    changes = "{echelons.markets: {demand: unlimited, price: 5}, flows.delivery.vehicle: {capacity: 10, cost: 8}}"
    plan = assert_optimum(variant(CHAIN, changes), "unbounded", ["tight"])
    assert plan.summary["diagnosis"][0]["kind"] == "profitable_loop"


def test_a_least_cost_is_not_met_by_empty_vehicles():
    # 10 units need at most 2 vehicles, one from each plant, and those cost 8.
    changes = (
        "{flows.delivery.vehicle: {capacity: 10, cost: 4}, rules.spend: {of: cost, where: {kind: transport}, min: 9}}"
    )
    assert_optimum(variant(CHAIN, changes), "infeasible", ["tight"])


def test_sites_with_nothing_to_do_still_cost_what_they_cost():
    depots = {"sites": ["A", "B"], "existing": ["A"], "operating_cost": 3}
    assert_optimum({"products": ["box"], "echelons": {"depots": depots}}, 3, ["tight"])
