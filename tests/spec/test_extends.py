"""A spec that extends another changes only what it gives, and each file keeps its own tables and lines."""

import pytest

from tests.helpers import load, write_spec
from tests.spec.reading import BASE, edited, only_problem


def child(tmp_path, text, base=BASE):
    write_spec(tmp_path / "base", base, {"t.csv": "site,value,rent\nÉvora,1,10\nNA,2,20\n"})
    return write_spec(tmp_path / "child", "extends: ../base/spec.yaml\n" + text, {"t.csv": "value\n5\n"})


def test_mappings_merge_lists_replace_and_null_removes(tmp_path):
    plants = load(child(tmp_path, "echelons: {plants: {sites: [Beja], supply: {max: null}}}")).facilities["plants"]
    assert list(plants.sites) == ["Beja"]
    assert (plants.fixed_cost[0], plants.supply.cost.max(), plants.supply.max.min()) == (7, 2, float("inf"))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("{}", [30, 60]),
        ("{times: 2}", [20, 40]),
        ("{column: value}", [3, 6]),
        ("{table: t.csv}", [5, 5]),
        ("{by: site, values: {NA: 4}, default: 8}", [8, 4]),
        ("9", [9, 9]),
    ],
)
def test_indexed_values_and_whose_table_is_read(tmp_path, value, expected):
    """Both folders hold a t.csv. A new table must not inherit the old one's column or factor."""
    base = edited("cost: 7", "cost: {table: t.csv, column: rent, times: 3}")
    network = load(child(tmp_path, f"echelons: {{plants: {{fixed_cost: {value}}}}}", base))
    assert network.facilities["plants"].fixed_cost.values.tolist() == expected


def test_times_over_a_plain_number(tmp_path):
    network = load(child(tmp_path, "echelons: {plants: {fixed_cost: {times: 2}}}"))
    assert network.facilities["plants"].fixed_cost.values.tolist() == [14, 14]


def test_null_for_a_misspelt_key_is_an_error(tmp_path):
    """The flow that was meant to go would otherwise stay."""
    assert "Did you mean 'road'?" in str(only_problem(child(tmp_path, "flows: {raod: null}")))


def test_inherited_scenario_reads_the_table_beside_its_own_file(tmp_path):
    base = BASE + "scenarios: {a: {set: {echelons.plants.fixed_cost: {table: t.csv}}}}"
    assert load(child(tmp_path, "", base), scenario="a").facilities["plants"].fixed_cost.values.tolist() == [1, 2]


def test_fault_names_the_file_that_holds_it(tmp_path):
    problem = only_problem(child(tmp_path, "", edited("cost: 7", "cost: -7")))
    assert "base" in problem.file.split("/")[-2] and problem.line == 7


@pytest.mark.parametrize(
    ("target", "words"), [("../child/spec.yaml", "cycle"), ("gone.yaml", "no file"), ("[a]", "One file")]
)
def test_bad_base(tmp_path, target, words):
    problem = only_problem(child(tmp_path, "", f"extends: {target}\n" + BASE))
    assert (problem.path, problem.line) == ("extends", 1) and words in problem.message
