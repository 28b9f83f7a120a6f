"""The tables of a going concern, and the verifier's view of them."""

import copy
import csv

import numpy as np
import pytest

from clsc_dsl.model import compile_model
from clsc_dsl.plan import load_plan, verify
from clsc_dsl.plan.revisions import COLUMNS_SINCE
from clsc_dsl.plan.tables import COLUMNS, NUMBERS
from clsc_dsl.study.results import service
from tests.additions.company import COMPANY, COST
from tests.helpers import amounts, load, solve, variant
from tests.model.test_files import READERS, SUFFIXES


@pytest.fixture(scope="module")
def network():
    return load(COMPANY)


@pytest.fixture(scope="module")
def compiled(network):
    return compile_model(network)


@pytest.fixture(scope="module")
def saved(network, tmp_path_factory):
    solve(network).save(folder := tmp_path_factory.mktemp("company"))
    return load_plan(folder)


@pytest.fixture
def plan(saved):
    return copy.deepcopy(saved)


def test_the_tables_hold_the_plan_worked_out_by_hand(network, plan):
    assert verify(network, plan) == []
    costs = {
        "expansion": 34,
        "closing": 7,
        "supply": 126,
        "transport": 45,
        "penalty": 4,
        "residual": -11,
        "revenue": -15,
    }
    assert (plan.objective, plan.costs) == (pytest.approx(COST), pytest.approx(costs))
    assert list(plan.tables["sites"]["state"]) == ["expanded", "closed", "", "", ""]
    assert plan.tables["expansion"].to_numpy().tolist() == [["plants", "Old", "supply", "2028", 17, 17]]
    deliveries = plan.tables["flows"].query("flow == 'delivery'")
    assert (list(deliveries["vehicles"]), set(deliveries["distance"])) == ([1, 2, 2, 4], {30})
    assert list(plan.tables["demand_by_period"]["delivered"]) == [6, 18, 12, 36]
    assert amounts(plan, "demand", "site", "unlimited") == {"Town": 0, "Outlet": 4}
    most = plan.tables["limits"].query("measure == 'expansion'")
    assert most[["site", "macro", "limit", "value"]].to_numpy().tolist() == [["Old", "", 40, 17]]
    quota = plan.tables["limits"].query("key == 'rules.quota.max'")
    assert quota[["macro", "value", "missed"]].to_numpy().tolist() == [["2027", 26, 0], ["2028", 50, 20]]
    assert (plan.summary["totals"]["delivered"], plan.summary["totals_of_all_years"]["delivered"]) == (76, 126)


def test_sales_to_an_unlimited_market_count_in_no_service_level(plan):
    plan.summary["totals_of_all_years"]["delivered"] -= 30  # of the town's 120
    assert service(plan.summary)["service"] == 0.75


NEW_COLUMNS = {**COLUMNS_SINCE, "expansion": COLUMNS["expansion"], "demand_by_period": ["micro", "delivered"]}


@pytest.mark.parametrize(("table", "column"), [(table, each) for table, new in NEW_COLUMNS.items() for each in new])
def test_no_new_column_can_be_changed_unseen(network, plan, table, column):
    frame = plan.tables[table]
    row = frame.index[-1] if table == "limits" else 0
    frame.loc[row, column] = np.nan_to_num(frame.loc[row, column]) + 1 if column in NUMBERS else "other"
    assert verify(network, plan)


@pytest.mark.parametrize(
    ("rule", "change"),
    [
        ("existing", "echelons.plants.closing_cost: null"),
        ("expansion.max", "echelons.plants.expansion.supply.max: 16"),
        ("expansion", "echelons.plants.expansion: null"),
        ("supply.max", "echelons.plants.supply.max: 19.5"),
        ("demand", "echelons.towns.demand.times: {by: micro, values: [0.75, 0.25]}"),
        ("vehicles", "flows.delivery.vehicle.capacity: 8"),
        ("volume", "flows.delivery.volume: {by: from, values: {Old: 24}}"),
        ("rules", "rules.quota.penalty: null"),
        ("rules", "rules.near: {of: shipped, at: delivery, where: {micro: H1}, per: {}, min: 0.26}"),
        ("costs.csv", "time.years: 1"),
    ],
)
def test_a_stricter_spec_finds_the_breach(plan, rule, change):
    assert rule in {violation.rule for violation in verify(load(variant(COMPANY, change)), plan)}


@READERS
@SUFFIXES
def test_every_reader_takes_vehicles_as_whole_numbers_above_1(compiled, read, suffix, tmp_path):
    compiled.write(path := tmp_path / f"model{suffix}")
    assert read(path) == pytest.approx(COST)


def test_the_names_of_a_rule_lead_back_to_its_labels(tmp_path):
    rule = "rules.each: {of: cost, where: {kind: transport}, each: [kind, site, from, to, period], max: 99}"
    compile_model(load(variant(COMPANY, rule))).write_names(path := tmp_path / "names.csv")
    with path.open() as stream:
        names = {row["name"]: row for row in csv.DictReader(stream)}
    row = names["rule_max.each.Old.Old.Town.2028.H2.transpor"]
    assert [row[field] for field in ("from", "to", "macro", "cost_kind")] == ["Old", "Town", "2028", "transport"]
