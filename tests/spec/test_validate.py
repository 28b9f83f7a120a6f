"""One run lists every fault, each once, with its line, key path and a suggestion."""

import pickle

import pytest

from clsc_dsl.network import build_network
from clsc_dsl.spec import load_spec
from tests.helpers import load, write_spec
from tests.spec.reading import BASE, edited, only_problem, problems


def test_faults_of_every_stage_come_together():
    spec = edited(
        *("fixed_cost: 7", "fixed_cots: -7"),
        *("cost: 2,", "cost: cheap, min: 200,"),
        *("demand: 10", "demand: {by: site, values: {Farro: 1}}\n    price: {table: t.csv}"),
        *("to: shops, products: [glass]", "to: shop, products: [glas]"),
    )
    found = [(p.line, p.path, p.hint) for p in problems(spec, {"t.csv": "site,value\nFaro,#N/A\n"})]
    assert found[:-1] == [
        (7, "echelons.plants.fixed_cots", "Did you mean 'fixed_cost'?"),
        (7, "echelons.plants.fixed_cost", "Only disposal.cost, and the limits of a rule on cost, may be below 0."),
        (8, "echelons.plants.supply.cost", ""),
        (8, "echelons.plants.supply.min", "Lower min or raise max."),
        (12, "echelons.shops.demand", "Did you mean 'Faro'?"),
        (15, "flows.road.products", "Did you mean 'glass'?"),
        (15, "flows.road.to", "Did you mean 'shops'?"),
    ]
    assert found[-1][:2] == (2, "echelons.shops.price")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("from: plants", "form: plants", "Did you mean 'from'?"),
        ("echelons:", "echelon:", "Did you mean 'echelons'?"),
        ("    kind: customer\n", "", "Add `kind: customer`"),
        ("kind: customer", "kind: customers", "Did you mean 'customer'?"),
        ("    sites: [Évora, NA]\n", "", "'sites' is missing"),
        ("[Évora, NA]", "[]", "empty"),
        ("[Évora, NA]", "[[Évora], NA]", "Text is needed"),
        ("fixed_cost: 7", "capacity: 7", "under `storage`"),
        ("fixed_cost: 7", "flows: 7", "indentation"),
        ("fixed_cost: 7", "fixed_cost: {Évora: 1, NA: 2}", "{by: INDEX"),
        ("fixed_cost: 7", "fixed_cost: [1, 2]", "by: micro"),
        ("fixed_cost: 7", "fixed_cost: {by: site}", "`values` is missing"),
        ("fixed_cost: 7", "fixed_cost: {tabel: t.csv}", "Did you mean 'table'?"),
        ("fixed_cost: 7", "fixed_cost: {table: tt.csv}", "Did you mean 't.csv'?"),
        ("fixed_cost: 7", "max_open: 1.5", "whole number"),
        ("demand: 10", "storage: {}", "facility echelon"),
        ("cost: 1", "cost_per_distance: 1, distance: far", "number is needed"),
        ("cost: 1", "lanes: [[NA]], cost: {by: from, values: {NA: 1}}", "pair of sites"),
        ("cost: 1", "cost: {by: from, values: {NA: 1}, default: free}", "number is needed"),
        ("products: [glass]\n", "", "'products' is missing"),
        ("micro: 2", "micro: many", "number is needed"),
    ],
)
def test_one_slip_gives_one_message(old, new, words):
    """What is set aside after a fault must not show up again as unknown names or missing coordinates."""
    assert words in str(only_problem(edited(old, new), {"t.csv": "value\n1\n"}))


def test_control_characters_are_spelt_out():
    """A name could otherwise rewrite the terminal that shows the message."""
    assert "\x1b" not in str(only_problem(edited("fixed_cost", '"\\e[2Jx"')))


@pytest.mark.parametrize(
    ("content", "words"), [(None, "no file"), ("", "empty"), ("- a", "a list"), ("\0\1\2x" * 9, "")]
)
def test_file_that_is_no_spec(tmp_path, content, words):
    if content is not None:
        (tmp_path / "a.yaml").write_text(content)
    problem = only_problem(tmp_path / "a.yaml")
    assert problem.file.endswith("a.yaml") and words in problem.message


def test_spec_travels_without_its_files(tmp_path):
    """Workers of a sweep may share no disk with the client."""
    path = write_spec(tmp_path, edited("cost: 7", "cost: {table: t.csv}"), {"t.csv": "value\n5\n"})
    sent = pickle.dumps(load_spec(path, scale={"echelons.plants.fixed_cost": 2}))
    for file in tmp_path.iterdir():
        file.unlink()
    network = pickle.loads(pickle.dumps(build_network(pickle.loads(sent))))
    assert network.facilities["plants"].fixed_cost[0] == 10
    assert network.locate(("echelons", "plants", "supply", "min")) == (str(path), 8)


def test_hash_follows_content_alone():
    """A sweep redoes a run exactly when this changes."""
    spec, files = edited("cost: 7", "cost: {table: t.csv}"), {"t.csv": "value\n5\n"}
    same = load(spec, files).inputs_hash
    assert load("# note\n" + spec + "scenarios: {a: {}}", files).inputs_hash == same
    assert load(spec, {"t.csv": "value\n6\n"}).inputs_hash != same
    assert load(spec, files, set={"flows.road.cost": 2}).inputs_hash != same
    assert load(BASE).inputs_hash != same
