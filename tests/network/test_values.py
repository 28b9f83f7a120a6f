"""Indexed values resolve to the cells that were meant, and a forgotten cell never becomes zero."""

import numpy as np
import pytest

from tests.helpers import load
from tests.spec.reading import BASE, edited, only_problem, problems

TWO = edited("[glass]\n", "[sand, glass]\n", "demand: 10", "demand: {by: product, values: {glass: 10}}")


@pytest.mark.parametrize(
    ("value", "evora", "na"),
    [
        ("{by: micro, values: [1, 2]}", [1, 2, 1, 2], [1, 2, 1, 2]),
        ("{by: macro, values: {2028: 2, 2027: 1}}", [1, 1, 2, 2], [1, 1, 2, 2]),
        ("{by: [micro, macro], values: [[1, 2], [3, 4]]}", [1, 3, 2, 4], [1, 3, 2, 4]),
        ("{by: period, values: [[1, 2], [3, 4]]}", [1, 2, 3, 4], [1, 2, 3, 4]),
        (
            "{by: site, values: {NA: 2}, default: 5, times: {by: micro, values: [1, 10]}}",
            [5, 50, 5, 50],
            [2, 20, 2, 20],
        ),
        ("{by: product, values: {sand: 9, glass: 3}}", [3] * 4, [3] * 4),
        ("{by: product, values: {glass: 3}}", [3] * 4, [3] * 4),
    ],
)
def test_forms(value, evora, na):
    cost = load(edited("cost: 2", f"cost: {value}", spec=TWO)).facilities["plants"].supply.cost
    assert cost.dims == ("site", "product", "period") and cost.values.tolist() == [[evora], [na]]


def test_constant_takes_no_memory():
    cost = load(BASE).flows["road"].cost.values
    assert cost.shape == (4, 1, 4) and not any(cost.strides[::2]) and not cost.flags.writeable


def test_keys_whose_missing_cells_have_a_meaning():
    part = "{by: site, values: {NA: 2}, times: 3}"
    spec = edited("max: 100}", f"min: {part}}}\n    storage: {{product_capacity: {part}, initial: {part}}}")
    plants = load(spec).facilities["plants"]
    assert plants.supply.min.values[:, 0].tolist() == plants.storage.initial.values[:, 0].tolist() == [0, 6]
    assert plants.storage.product_capacity.values[:, 0, 0].tolist() == [np.inf, 6]


def test_only_cells_with_demand_need_a_price():
    part = "{by: site, values: {Faro: 2}}"
    shops = load(edited("demand: 10", f"demand: {part}\n    unmet_cost: {part}")).customers["shops"]
    assert shops.unmet_cost.values[:, 0, 0].tolist() == [2, 0]


def test_products_of_an_echelon():
    """Storage costs are needed only for what can be there; a stock level brings its product in."""
    spec = edited("max: 100}", "max: 100}\n    storage: {cost: {by: product, values: {glass: 1}}}", spec=TWO)
    assert list(load(spec).facilities["plants"].products) == ["glass"]
    stocked = {"echelons.plants.storage.initial": "{by: product, values: {sand: 1}}"}
    assert "product sand is missing" in only_problem(spec, set=stocked).message


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("echelons.plants.fixed_cost", "{by: site, values: {NA: 1}}", "site Évora is missing"),
        ("echelons.plants.supply.max", "{by: macro, values: [1, null]}", "macro 2028 is missing"),
        ("echelons.shops.demand", "{default: 1, times: {by: site, values: {Faro: 1}}}", "site St. Louis is missing"),
        ("flows.road.cost", "{by: from, values: {NA: 1}}", "from Évora is missing"),
        ("flows.road.cost", "{by: site, values: {NA: 1}}", "It takes: from, to"),
        ("flows.road.cost", "{by: [to, to], values: {}}", "twice"),
        ("flows.road.cost", "{by: micro, values: [1, 2, 3]}", "3 values, but there are 2"),
        ("flows.road.cost", "{by: to, values: [1, 2]}", "Only macro and micro"),
        ("flows.road.cost", "{by: macro, values: {2029: 1}}", "not a macro period"),
        ("flows.road.cost", "{default: 1e200, times: 1e200}", "too large"),
        ("flows.road.time", "0.5", "not a whole number"),
        ("flows.road.min", "{by: to, values: {Faro: -1}}", "negative"),
        ("flows.road.to", "shop", "not an echelon"),
        ("flows.road.from", "shops", "customers to customers"),
        ("echelons.plants.supply.min", "{by: site, values: {NA: 101}}", "above max (100) at site NA"),
        ("echelons.plants.disposal", "{products: [glass], recovery_target: 80}", "80% as 0.8"),
        ("echelons.plants.sites", "[A, B, A]", "twice"),
        ("echelons.plants.open", "[Evora]", "Did you mean 'Évora'?"),
        ("echelons.plants.min_open", "3", "number of sites"),
        ("echelons.plants.closing_cost", "1", "opening: staged"),
        ("weight", "0", "not above 0"),
        ("time.micro", "0", "no micro periods"),
        ("bom.use", "{at: shops, inputs: {}, outputs: {glass: 1}}", "exactly one input"),
        ("bom.use", "{at: shops, inputs: {glass: 1}, outputs: {}, cost: 1}", "no `cost`"),
        ("bom.cut", "{at: plants, inputs: {glass: 1}, outputs: {}, uses: {saw: 1}}", "`resources`"),
        ("bom.cut", "{at: plants, inputs: {glas: 1}, outputs: {}}", "Did you mean 'glass'?"),
        ("targets.recycled_content", "{share: 1, recycled: glass, virgin: glass}", "Both"),
    ],
)
def test_cross_check(key, value, words):
    problem = only_problem(BASE, set={key: value})
    assert problem.path.startswith(key) and words in str(problem), problem


def test_contradictions_within_an_echelon():
    keys = (
        "open: [NA]\n    closed: [NA]\n    min_open: 2\n    max_open: 1\n    opening: staged\n    storage: {initial: 1}"
    )
    found = problems(edited("fixed_cost: 7", keys), set={"time.cyclic": True})
    assert [each.path.split(".", 2)[2] for each in found] == ["closed", "min_open", "opening", "storage.initial"]
