"""Rules that count every year, and the warning for those that do not say. Each figure is worked out beside its test."""

import pytest

from clsc_dsl.plan import verify
from clsc_dsl.report import render
from tests.explain.support import explained
from tests.helpers import assert_optimum, load, solve, variant
from tests.report.plans import Document

KILNS = """
time: {macro: [near, far], years: [2, 4]}
products: [lime]
echelons:
  kilns:
    sites: [Coke, Power]
    supply:
      products: [lime]
      cost: {by: site, values: {Coke: 1, Power: 4}}
      emissions: {by: site, values: {Coke: 1, Power: 0}}
  farms: {kind: customer, sites: [F], demand: 10}
flows:
  delivery: {from: kilns, to: farms, products: [lime]}
"""
"""60 are wanted in six years. Each that does not emit costs 3 more."""


def ruled(rule, changes=""):
    return variant(variant(KILNS, changes), f"rules.own: {{{rule}}}")


@pytest.mark.parametrize(
    ("rule", "cost", "values"),
    [
        ("of: emissions, max: 24, all_years: true", 60 + 36 * 3, [24]),
        ("of: emissions, max: 24, all_years: false", 60, [20]),
        ("of: emissions, max: 24", 60, [20]),
        # 20 and 24 of the 20 and 40 may emit.
        ("of: emissions, each: macro, max: 24, all_years: true", 60 + 16 * 3, [20, 24]),
        ("of: bought, where: {site: Power}, per: {}, min: 0.5, all_years: true", 60 + 30 * 3, [0.5]),
        # With one year of each, the two years of `near` are half.
        ("of: bought, where: {site: Power}, per: {}, min: 0.5, all_years: false", 60 + 20 * 3, [0.5]),
        # What is missed in all the years is paid for once: 36, and then 16.
        ("of: emissions, max: 24, penalty: 2, all_years: true", 60 + 36 * 2, [60]),
        ("of: emissions, each: macro, max: 24, penalty: 2, all_years: true", 60 + 16 * 2, [20, 40]),
        ("of: emissions, each: macro, max: 6, penalty: 2, all_years: false", 60 + 6 * 4 * 2, [10, 10]),
        # A sum of costs counts every year unless it is told not to.
        ("of: cost, max: 50, penalty: 1", 70, [60]),
        ("of: cost, max: 50, penalty: 1, all_years: true", 70, [60]),
        ("of: cost, max: 15, penalty: 1, all_years: false", 65, [20]),
    ],
)
def test_a_rule_counts_the_years_that_it_is_told_to(rule, cost, values):
    limits = assert_optimum(ruled(rule), cost).tables["limits"]
    assert limits["value"].tolist() == pytest.approx(values)


def test_a_cost_that_falls_once_counts_once():
    plan = solve(ruled("of: cost, max: 99, all_years: true", "echelons.kilns.fixed_cost: 7"))
    assert plan.tables["limits"]["value"].tolist() == pytest.approx([67])


def test_the_sites_open_are_counted_in_each_year_too():
    # At most 5 a year for each open site, so both open: 60 + 2 × 7.
    rule = "of: bought, per: {of: open}, max: 5, all_years: true"
    assert_optimum(ruled(rule, "echelons.kilns.fixed_cost: 7"), 74)


@pytest.mark.parametrize(("all_years", "cost"), [("true", 900), ("false", 2 * 890 + 4 * 10)])
@pytest.mark.parametrize("storage", ["", "storage: {capacity: 0}"], ids=["years apart", "years joined"])
def test_the_bounds_keep_what_a_least_amount_calls_for(all_years, cost, storage):
    changes = f"echelons.kilns: {{fixed_cost: 7, disposal: {{products: [lime]}}, {storage}}}"
    assert_optimum(ruled(f"of: bought, min: 900, all_years: {all_years}", changes), cost + 7)


def test_the_verifier_counts_every_year():
    broken = verify(load(ruled("of: emissions, max: 24, all_years: true")), solve(KILNS))
    assert "rules: 60 is above the 24 of rules.own.max, by 36" in str(broken[0])


def test_a_unit_more_of_a_budget_saves_the_difference_once():
    (row,) = explained(ruled("of: emissions, max: 24, all_years: true")).limit_values.itertuples()
    assert row.marginal == pytest.approx(-3)


def test_the_report_says_that_a_rule_counts_every_year():
    report = Document(render(solve(ruled("of: emissions, max: 24, all_years: true"))), "report.md")
    assert report.table("Rule") == [["own", "every year", "just met", "at most 24", "24"]]


@pytest.mark.parametrize(
    ("rule", "changes", "said"),
    [
        ("of: emissions", "", "counts only one year of each"),
        ("of: emissions, each: micro", "", "counts only one year of each"),
        ("of: bought, each: macro, per: {each: []}", "", "counts only one year of each"),
        ("of: cost", "", "counts every year"),
        ("of: emissions, all_years: false", "", None),
        ("of: emissions, all_years: true", "", None),
        ("of: emissions, each: macro", "", None),
        ("of: emissions, each: period", "", None),
        ("of: open", "", None),
        ("of: cost, where: {kind: fixed}", "echelons.kilns.fixed_cost: 7", None),
        ("of: emissions", "time.years: 1", None),
        ("of: emissions, where: {macro: near}", "time.years: [1, 4]", None),
    ],
)
def test_a_rule_is_asked_which_years_it_counts_only_where_that_matters(rule, changes, said):
    warnings = [str(each) for each in load(ruled(f"{rule}, max: 1", changes)).warnings]
    assert [said in each and "all_years" in each for each in warnings] == ([True] if said else [])
