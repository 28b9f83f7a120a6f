"""`set`, `scale` and scenarios change what their paths name, and nothing else."""

import numpy as np
import pytest

from tests.helpers import load
from tests.spec.reading import BASE, edited, only_problem, warnings

LOOP = (
    edited("[glass]\n", "[glass, used]\n", "demand: 10", "demand: {by: product, values: {glass: 10}}")
    + """\
bom:
  use_1: {at: shops, inputs: {glass: 1}, outputs: {used: 0.8}}
  use_v1.5: {at: shops, inputs: {glass: 1}, outputs: {used: 0.1}}
  melt: {at: plants, inputs: {used: 1}, outputs: {glass: 1}}
"""
)


def fixed(network):
    return network.facilities["plants"].fixed_cost.values.tolist()


def returns(**changes):
    return [dict(recipe.outputs) for recipe in load(LOOP, **changes).customers["shops"].recipes]


@pytest.mark.parametrize(
    "value",
    [
        "{by: site, values: {Évora: 2, NA: 4}}",
        "{by: site, values: {Évora: 2}, default: 4}",
        "{table: t.csv, default: 2, times: 2}",
        "{default: 2, times: {table: t.csv, default: 2}}",
    ],
)
def test_scale_reaches_every_form(value):
    spec = edited("cost: 7", f"cost: {value}")
    assert fixed(load(spec, {"t.csv": "site,value\nÉvora,1\n"}, scale={"echelons.*.fixed_cost": 1.5})) == [3, 6]


def test_wildcards_and_exact_arithmetic():
    assert returns(scale={"bom.use_*.outputs.used": 1.25}) == [{"used": 1.0}, {"used": 0.125}]
    assert returns(set={"bom.*.outputs.used": 0.5}) == [{"used": 0.5}] * 2
    assert returns(scale={"bom.use_1.outputs": "50%"}) == [{"used": 0.4}, {"used": 0.1}]


def test_output_scaled_to_zero_is_left_out():
    """A sweep of the return rate starts at 0."""
    assert returns(scale={"bom.use_*.outputs.used": 0}) == [{}, {}]


@pytest.mark.parametrize("name", ["use_v1.5", '"use_v1.5"', r"use_v1\.5", "use_v*", "use_v1.*", "*.5"])
def test_names_with_dots(name):
    assert returns(scale={f"bom.{name}.outputs.used": 2}) == [{"used": 0.8}, {"used": 0.2}]


def test_cells_and_list_items():
    spec = edited("demand: 10", "demand: {by: [site, macro], values: {Faro: [1, 2], St. Louis: [3, 4]}}")
    changes = {"set": {"echelons.shops.demand.values.St. Louis.2028": 9}, "scale": {"*.shops.demand.values.Faro": 10}}
    assert load(spec, **changes).customers["shops"].demand.values[:, 0].tolist() == [[10, 20], [3, 9]]


@pytest.mark.parametrize(
    "value", ["{by: site, values: {NA: 1}, default: 3}", {"by": "site", "values": {"NA": 1, "Évora": np.float64(3)}}]
)
def test_set_takes_yaml_text_or_python_values(value):
    assert fixed(load(BASE, set={"echelons.plants.fixed_cost": value})) == [3, 1]


def test_set_adds_and_removes_keys():
    changes = {"carbon.price": 50, "echelons.plants.supply.max": None, "echelons.*.max_open": 1, "time.cyclic": True}
    network = load(BASE, set=changes)
    plants = network.facilities["plants"]
    assert (network.policy.carbon_price[0], plants.supply.max.min(), plants.max_open) == (50, np.inf, 1)
    assert network.horizon.cyclic


def test_set_times_on_a_plain_number():
    times = "{by: site, values: {NA: 2}, default: 1}"
    assert fixed(load(BASE, set={"echelons.plants.fixed_cost.times": times})) == [7, 14]


def test_change_through_an_alias_leaves_its_twin_alone():
    flows = load(edited("road: {", "road: &road {") + "  rail: *road\n", scale={"flows.rail.cost": 3}).flows
    assert (flows["road"].cost.max(), flows["rail"].cost.max()) == (1, 3)


def test_order_is_scenario_set_scale_then_flags():
    path = "echelons.plants.fixed_cost"
    spec = BASE + f"scenarios:\n  a: {{scale: {{{path}: 2}}, set: {{{path}: 10}}}}\n"
    assert fixed(load(spec)) == [7, 7]
    assert fixed(load(spec, scenario="a")) == [20, 20]
    assert fixed(load(spec, scenario="a", scale={path: 3})) == [60, 60]
    assert fixed(load(spec, scenario="a", scale={path: 3}, set={path: 1})) == [3, 3]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scale": {"echelons.plant.fixed_cost": 2}}, "Did you mean 'plants'?"),
        ({"set": {"echelons.plant.fixed_cost": 2}}, "Did you mean 'plants'?"),
        ({"set": {"echelons.plants.fixed_cots": 2}}, "Did you mean 'fixed_cost'?"),
        ({"set": {"echelons.*.storage.cost": 2}}, "matches nothing"),
        ({"set": {"flows.raod": None}}, "matches nothing"),
        ({"scale": {"flows.road.max": 2}}, "Set it first"),
        ({"scale": {"flows.x*.cost": 2}}, "matches nothing"),
        ({"scale": {"time.macro": 2}}, "cannot be scaled"),
        ({"scale": {"flows.road": 2}}, "cannot be scaled"),
        ({"scale": {"flows.road.cost": "twice"}}, "factor"),
        ({"scale": {"flows..cost": 2}}, "not a key path"),
        ({"scale": {"flows.road.cost": -1}}, "negative"),
        ({"set": {"flows.road.cost": "[1"}}, "not valid YAML"),
        ({"set": {"flows.road.cost": ""}}, "no value"),
        ({"set": {"echelons.plants.supply.min": 500}}, "--set: echelons.plants.supply.min: min (500) is above max"),
        ({"scenario": "high"}, "no scenario 'high'"),
    ],
)
def test_bad_change(changes, words):
    assert words in str(only_problem(BASE, **changes))


def test_stale_scenario_is_a_warning_until_it_is_chosen():
    spec = BASE + "scenarios:\n  a:\n    scale:\n      flows.rail.cost: 2\n"
    assert "In the scenario 'a'" in warnings(load(spec))
    assert only_problem(spec, scenario="a").line == 18
