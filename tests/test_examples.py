"""The shipped examples load without a warning, and are what the docs say they are."""

import pytest

from clsc_dsl.model import compile_model
from tests.helpers import SPECS, load, solve


@pytest.mark.parametrize("name", ["starter", "forward", "reverse", "batteries", "paint"])
def test_an_example_solves_to_one_percent(name):
    plan = solve(SPECS / name / "spec.yaml", gap=0.01)
    assert (plan.status, plan.summary["warnings"]) == ("optimal", [])
    assert all(plan.open.values())


def test_the_glass_case_has_the_papers_count_of_binaries():
    network = load(SPECS / "glass" / "spec.yaml")
    assert network.warnings == ()
    assert compile_model(network, formulation="paper").size["binaries"] == 11078


def test_the_glass_demand_spans_the_papers_table_1():
    first_year = load(SPECS / "glass" / "spec.yaml").customers["customers"].demand.isel(macro=0)
    assert list(first_year.max("site").values) == [802, 314, 748, 508, 264, 207]
    assert list(first_year.min("site").values) == [25, 18, 11, 12, 49, 20]
