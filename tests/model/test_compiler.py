"""The size of each formulation, and what happens where the data alone gives no bound."""

import pytest

from benchmarks.generate import SHAPES, generate
from clsc_dsl.errors import SpecError
from clsc_dsl.model import check_bounds, compile_model, trial
from tests.helpers import assert_optimum, load

REWORK = """
    products: [metal, part, scrap]
    echelons:
      plants:
        sites: [A, B]
        fixed_cost: {by: site, values: {A: 10, B: 20}}
        supply: {products: [metal], cost: 2}
        storage: {}
      towns: {kind: customer, sites: [X], demand: {by: product, values: {part: 90}}}
    bom:
      cast: {at: plants, inputs: {metal: 1}, outputs: {part: 0.75, scrap: 0.25}}
      remelt: {at: plants, inputs: {scrap: 1}, outputs: {metal: 1}}
    flows:
      out: {from: plants, to: towns, products: [part]}
"""


@pytest.mark.parametrize(("shape", "binaries"), [("net01", 11_075), ("net06", 80_210)])
def test_the_paper_formulation_has_the_binaries_of_the_papers_table_5(shape, binaries, tmp_path):
    network = load(generate(tmp_path, SHAPES[shape], seed=1))
    assert compile_model(network, formulation="paper").size["binaries"] == binaries


def test_tight_has_lane_binaries_only_where_there_is_a_minimum(tmp_path):
    """75 sites and customers, and 10 periods on each of the 2 × 5 × 10 lanes between facilities."""
    assert compile_model(load(generate(tmp_path, SHAPES["net01"], seed=1))).size["binaries"] == 75 + 1000


def test_the_model_grows_with_the_lanes_listed_and_not_with_all_pairs():
    names = [f"s{n}" for n in range(3000)]
    spec = {
        "products": ["p"],
        "echelons": {
            "plants": {"sites": names, "supply": {"products": ["p"]}},
            "towns": {"kind": "customer", "sites": names, "demand": 1},
        },
        "flows": {"out": {"from": "plants", "to": "towns", "products": ["p"], "lanes": [[n, n] for n in names]}},
    }
    assert compile_model(load(spec)).model.variables["shipped[out]"].labels.size == 3000


def test_a_rework_loop_without_capacities_is_bounded_by_the_cost_of_a_known_plan():
    """All scrap is remelted, so 90 parts take 90 of metal: 10 + 2 × 90."""
    assert_optimum(REWORK, 190)


def test_a_loop_with_neither_limit_nor_cost_is_bounded_by_its_optimum():
    assert_optimum(REWORK.replace("cost: 2}", "cost: 0}"), 10)


def test_such_a_loop_in_a_model_too_large_to_search_gets_an_error_that_names_the_key(monkeypatch):
    monkeypatch.setattr(trial, "_LARGE", 0)
    network = load(REWORK, set={"echelons.plants.supply.cost": "0"})
    with pytest.raises(SpecError, match=r"spec.yaml:7: echelons.plants.supply.max: no bound"):
        check_bounds(network)


def test_setting_the_key_that_the_error_names_is_enough():
    assert_optimum(REWORK.replace("cost: 2}", "cost: 0, max: 500}"), 10)


def test_a_spec_with_no_plan_needs_no_bound():
    assert_optimum(REWORK.replace("products: [part]}", "products: [part], max: 10}"), "infeasible")


def test_a_profitable_loop_at_a_site_that_is_forced_open_is_unbounded_beside_a_site_that_is_not():
    assert_optimum(
        REWORK.replace("storage: {}", "open: [A]\n        disposal: {products: [metal], cost: -3}"), "unbounded"
    )
