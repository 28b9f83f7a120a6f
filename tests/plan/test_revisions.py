"""Results of each revision of the format: what they must hold, and what the verifier makes of older ones."""

from pathlib import Path
from unittest import mock

import pytest

from clsc_dsl.plan import Plan, load_plan, verify
from clsc_dsl.plan.revisions import CURRENT, FIRST, INVESTMENT, revision_of
from clsc_dsl.plan.tables import COLUMNS
from clsc_dsl.report import render
from tests.helpers import load, solve
from tests.report.plans import Document

HERE = Path(__file__).parent


def stored(name):
    return load(HERE / name / "spec.yaml"), load_plan(HERE / name / "saved")


def without(plan, table, column):
    return Plan(plan.summary, plan.tables | {table: plan.tables[table].drop(columns=column)})


@pytest.fixture(scope="module")
def fresh():
    network = load(HERE / "years_sound/spec.yaml")
    return network, solve(network)


def test_the_revision_is_stated_or_inferred(fresh):
    plans = [stored("format1")[1], stored("years_sound")[1], fresh[1]]
    assert [revision_of(plan.summary) for plan in plans] == [FIRST, INVESTMENT, CURRENT]
    assert revision_of(fresh[1].summary | {"format_revision": 0}) == FIRST  # or no table would be asked for


@pytest.mark.parametrize("table", COLUMNS)
def test_every_missing_column_and_table_is_noticed(fresh, table):
    network, plan = fresh
    for column in COLUMNS[table]:
        assert [*map(str, verify(network, without(plan, table, column)))] == [
            f"tables: the table {table} lacks {column}"
        ]
    others = {name: frame for name, frame in plan.tables.items() if name != table}
    assert [each.rule for each in verify(network, Plan(plan.summary, others))] == ["tables"]


def test_an_older_result_must_have_the_columns_of_its_day():
    network, plan = stored("years_sound")
    assert "time" not in plan.tables["flows"] and verify(network, plan) == []
    assert [each.rule for each in verify(network, without(plan, "flows", "distance"))] == ["tables"]


def test_recovery_is_read_on_the_basis_that_it_was_saved_on(fresh):
    # 10 + 20 in one year of each macro period, and 10 + 3 × 20 in all. 40% is disposed of.
    for plan, figures in ((stored("years_sound")[1], ["30", "12"]), (fresh[1], ["70", "28"])):
        report = Document(render(plan), "report.md")
        assert report.table("Handled")[0][:4] == ["sorters", "used", *figures]
        assert ("figures on recovery" in report.text) == (figures[0] == "30")


def test_an_older_result_that_made_goods_from_nothing_opens_and_fails():
    network, plan = stored("years_unbalanced")
    found = {each.rule: each.message for each in verify(network, plan)}
    assert list(found) == ["balance", "conservation"] and render(plan)
    assert "20 is in stock at the start, bought, made or collected, but 40 is used, delivered" in found["conservation"]


def test_conservation_does_not_rest_on_the_arithmetic_of_lags():
    def as_if_single_years(_, values, lag):
        moved = values * 0
        moved[..., lag:] = values[..., : values.shape[-1] - lag]
        return moved

    with mock.patch("clsc_dsl.plan.verification.calendar.Calendar.delayed", as_if_single_years):
        assert [each.rule for each in verify(*stored("years_unbalanced"))] == ["conservation"]
