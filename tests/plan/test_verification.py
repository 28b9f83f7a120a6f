"""The verifier must catch a breach of each kind of rule, whether the plan is spoiled or the spec made stricter."""

import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from clsc_dsl.plan import Plan, load_plan, verify
from clsc_dsl.plan.revisions import FIRST, required_columns, required_tables
from clsc_dsl.plan.tables import NUMBERS
from tests.helpers import load, solve, variant
from tests.rules.bases import CHAIN

STORED = Path(__file__).parent / "format1"
SAVED = {name: required_columns(name, FIRST) for name in required_tables(FIRST)}
SPEC = (STORED / "spec.yaml").read_text("utf-8")


@pytest.fixture(scope="module")
def network():
    return load(STORED / "spec.yaml")


@pytest.fixture(scope="module")
def stored():
    return load_plan(STORED / "saved")


@pytest.fixture
def plan(stored):
    return copy.deepcopy(stored)


def rules(network, plan):
    return {violation.rule for violation in verify(network, plan)}


def add_row(plan, table, **cells):
    """Append the table's first row, with these cells changed."""
    frame = plan.tables[table]
    plan.tables[table] = pd.concat([frame, frame.head(1).assign(**cells)], ignore_index=True)


def put(plan, table, where, **cells):
    frame = plan.tables[table]
    rows = frame.query(where).index
    assert len(rows), "the test would spoil nothing"
    for column, value in cells.items():
        frame.loc[rows, column] = value


def test_the_stored_plan_is_sound(network, plan):
    assert verify(network, plan) == []


def test_the_order_of_rows_does_not_matter(network, plan):
    shuffled = {name: frame.sample(frac=1, random_state=1) for name, frame in plan.tables.items()}
    assert verify(network, Plan(plan.summary, shuffled)) == []


def test_a_result_with_no_plan_is_not_called_sound():
    impossible = load(variant(CHAIN, "echelons.plants.supply.max: 1"))
    assert rules(impossible, solve(impossible)) == {"plan"}


@pytest.mark.parametrize(
    ("rule", "change"),
    [
        ("open", "echelons.plants.open: ['007']"),
        ("closed", "echelons.plants.closed: [A]"),
        ("min_open", "echelons.plants.min_open: 3"),
        ("opening", "echelons.sorters.opening: once"),
        ("size", "echelons.plants.sizes.large: null"),
        ("supply.min", "echelons.plants.supply.min: 13"),
        ("supply.max", "echelons.plants.supply.max: 13.999"),
        ("production.min", "echelons.plants.production.min: 40"),
        ("production.max", "echelons.plants.production.max: 3"),
        ("throughput.min", "echelons.plants.throughput.min: 40"),
        ("throughput.max", "echelons.plants.throughput.max: 3"),
        ("storage.products", "{echelons.plants.storage: null}"),
        ("storage.capacity", "echelons.plants.storage.capacity: 0.1"),
        ("storage.product_capacity", "echelons.plants.storage.product_capacity: 0.1"),
        ("storage.safety_stock", "echelons.plants.storage.safety_stock: 0.1"),
        ("storage.final", "echelons.plants.storage.final: 0.1"),
        ("balance", "echelons.plants.storage.initial: 0.1"),
        ("balance", "bom.make.inputs.ore: 1.001"),
        ("balance", "bom.make.time: 1"),
        ("horizon", "bom.make.time: 3"),
        ("horizon", "flows.recycling.time: 2"),
        ("disposal.max", "echelons.sorters.disposal.max: 1"),
        ("disposal.product_max", "echelons.sorters.disposal.product_max: 1"),
        ("recovery_target", "echelons.sorters.disposal.recovery_target: 0.9"),
        ("resources", "echelons.plants.resources.hours: 1"),
        ("sizes.production", "echelons.plants.sizes.large.production: 3"),
        ("sizes.supply", "echelons.plants.sizes.large.supply: 3"),
        ("sizes.throughput", "echelons.plants.sizes.large.throughput: 3"),
        ("sizes.storage", "echelons.plants.sizes: {large.storage: 0.1, small.storage: 0.1}"),
        ("demand", "echelons.markets.demand.values.good: 9"),
        ("demand", "echelons.markets: {demand.values.good: 11, unmet_cost: null}"),
        ("served", "echelons.markets.exclusion_cost: null"),
        ("returns", "bom.use.outputs.used: 0.1"),
        ("returns", "bom.use.time: 3"),
        ("uncollected", "{bom.use.outputs.used: 0.9, echelons.markets.uncollected_cost: null}"),
        ("min_delivery", "echelons.markets.min_delivery: 6"),
        ("min_collection", "echelons.markets.min_collection: 4"),
        ("flow.min", "flows.delivery.min: 30"),
        ("flow.max", "weight.values.good: 50"),
        ("lane", "flows.recycling.lanes: [[NA, B]]"),
        ("carbon.cap", "carbon.cap: 5"),
        ("service_level", "targets.service_level: 0.7"),
        (
            "collection_rate",
            "{targets.collection_rate: 0.9, echelons.markets.arisings: {by: site, values: {Évora: 1}}}",
        ),
        ("recycled_content", "targets.recycled_content: {share: 0.1, recycled: [used], virgin: [ore]}"),
        ("costs.csv", "time.discount_rate: 0.26"),
        ("costs.csv", "bom.make.setup_cost: 2.01"),
        ("costs.csv", "carbon.price: 0.51"),
        ("emissions.csv", "flows.delivery.emissions: 0.1"),
    ],
)
@pytest.mark.slow
def test_a_stricter_spec_rejects_the_plan(plan, rule, change):
    assert rule in rules(load(variant(SPEC, change)), plan)


@pytest.mark.parametrize(
    ("rule", "table", "cells"),
    [
        ("duplicate", "flows", {}),
        ("duplicate", "supply", {}),
        ("duplicate", "production", {}),
        ("duplicate", "sites", {}),
        ("duplicate", "costs", {}),
        ("labels", "flows", {"flow": "rail"}),
        ("labels", "flows", {"to": "Atlantis"}),
        ("labels", "flows", {"from_echelon": "sorters"}),
        ("labels", "stock", {"macro": "2029"}),
        ("labels", "supply", {"site": None}),
        ("labels", "production", {"bom": "use"}),
        ("flow.products", "flows", {"product": "ore"}),
        ("supply.products", "supply", {"product": "good"}),
        ("disposal.products", "disposal", {"echelon": "plants", "site": "A"}),
        ("numbers", "flows", {"quantity": np.nan}),
        ("numbers", "stock", {"quantity": np.inf}),
        ("numbers", "supply", {"quantity": -1.0}),
        ("numbers", "production", {"runs": "many"}),
        ("closed_site", "flows", {"from": "007", "quantity": 1e-12}),
        ("closed_site", "flows", {"to": "Évora", "quantity": 1e-12}),
        ("closed_site", "supply", {"site": "007", "quantity": 1e-12}),
        ("closed_site", "stock", {"site": "007", "quantity": 1e-12}),
        ("closed_site", "production", {"site": "007", "runs": 1e-12}),
        ("closed_site", "disposal", {"macro": "2027", "quantity": 1e-12}),
        ("costs.csv", "costs", {"kind": "bribes"}),
    ],
)
def test_an_added_row_is_caught(network, plan, rule, table, cells):
    add_row(plan, table, **cells)
    assert rule in rules(network, plan)


@pytest.mark.parametrize(
    ("table", "column"), [(table, column) for table, columns in SAVED.items() for column in columns]
)
def test_no_column_can_be_changed_unseen(network, plan, table, column):
    frame = plan.tables[table]
    if column in NUMBERS:
        frame[column] = frame[column].astype(float)
        frame.loc[0, column] = np.nan_to_num(frame.loc[0, column]) * 1.0001 + 0.001
    else:
        frame.loc[0, column] = "{other}"
    assert verify(network, plan)


@pytest.mark.parametrize("table", SAVED)
def test_no_row_or_table_can_be_dropped_unseen(network, plan, table):
    whole = plan.tables[table]
    for kept in (whole.iloc[1:], whole.iloc[:0], whole.iloc[:, 1:]):
        plan.tables[table] = kept
        assert verify(network, plan)


@pytest.mark.parametrize("change", ["echelons.plants.max_open: 1", "echelons.markets.single_source: true"])
def test_a_split_between_two_plants_is_caught(change):
    split = variant(CHAIN, "echelons.plants.supply.max: 6")
    assert rules(load(variant(split, change)), solve(split)) == {change.split(":")[0].split(".")[-1]}


def test_a_site_cannot_close_without_a_closing_cost(network, plan):
    put(plan, "schedule", "site == 'NA' and macro == '2027'", open=1)
    assert "opening" in rules(network, plan)


@pytest.mark.parametrize(
    "change",
    [
        {"objective": 1.0},
        {"costs": {}},
        {"open": {}},
        {"totals": {}},
        {"bound": 1e9},
        {"bound": None},
        {"gap": 0.5},
        {"status": "infeasible"},
    ],
    ids=str,
)
def test_the_summary_must_agree_with_the_tables(network, plan, change):
    plan.summary.update(change)
    assert rules(network, plan) == {"summary"}


def test_optimal_needs_a_gap_within_the_one_asked_for(network, plan):
    plan.summary.update(bound=plan.objective - abs(plan.objective) / 2, gap=0.5)
    assert rules(network, plan) == {"summary"}
    plan.summary.update(status="feasible")
    assert verify(network, plan) == []


def test_rounding_is_forgiven(network, plan):
    plan.tables["flows"]["quantity"] *= 1 + 1e-10
    assert verify(network, plan) == []


def test_an_absurd_quantity_is_a_violation_and_not_a_crash(network, plan):
    plan.tables["flows"]["quantity"] = 1e308
    assert "demand" in rules(network, plan)


def test_a_violation_says_where_and_by_how_much(plan):
    found = verify(load(variant(SPEC, "echelons.plants.supply.max: 13")), plan)
    wanted = (
        "supply.max: 14 is above the 13 of echelons.plants.supply.max (echelon plants, site A, macro 2027, micro H1)"
    )
    assert wanted in map(str, found)
