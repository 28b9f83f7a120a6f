"""The optimum does not depend on how a spec is put. CLSC_SEEDS=100:600 tries other seeds."""

import os
import random
from functools import cache

import pytest

from tests import restated
from tests.helpers import solve
from tests.random_specs import random_spec
from tests.reference.years import written_out

SEEDS = range(*map(int, os.environ.get("CLSC_SEEDS", "0:3").split(":")))


@cache
def original(seed):
    return solve(random_spec(seed))


def assert_same(spec, seed, money=1.0, **settings):
    first, plan = original(seed), solve(spec, **settings)
    assert plan.status == first.status
    if first.objective is not None:
        assert plan.objective / money == pytest.approx(first.objective, rel=2e-6, abs=1e-4)
        assert (plan.summary["solver"]["recheck"], first.summary["solver"]["recheck"]) == ("passed", "passed")


@pytest.mark.parametrize("seed", SEEDS)
def test_other_units_for_each_product_and_for_money(seed):
    uniform = random.Random(seed).uniform
    money = 10 ** uniform(-6, 9)
    spec = restated.in_other_units(random_spec(seed), lambda: 10 ** uniform(-6, 9))
    assert_same(restated.in_other_money(spec, money), seed, money, method=("direct", "decompose")[seed % 3 == 2])


@pytest.mark.parametrize("seed", SEEDS)
def test_limits_that_cannot_bind(seed):
    if original(seed).status == "unbounded":
        pytest.skip("any limit binds an unbounded spec")
    uniform = random.Random(seed).uniform
    assert_same(restated.with_slack_limits(random_spec(seed), lambda: 10 ** uniform(6, 14)), seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_other_names_in_another_order(seed):
    assert_same(restated.renamed_and_reordered(random_spec(seed), random.Random(seed)), seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_like_years_written_out_one_by_one_where_nothing_joins_them(seed):
    """With the design given, each year is then a problem of its own, and like years are the same problem."""
    spec = restated.with_separate_years(random_spec(seed), random.Random(seed))
    short, long = solve(spec), solve(written_out(spec)[0])
    assert long.status == short.status
    assert long.objective == (short.objective and pytest.approx(short.objective, rel=2e-6, abs=1e-4))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_demand_that_stands_for_all_we_can_sell(seed):
    huge = 10 ** random.Random(seed).uniform(8, 13)
    if (modest := restated.with_endless_market(random_spec(seed), 1e5)) is None:
        pytest.skip("nothing is sold")
    first = solve(modest)
    plan = solve(restated.with_endless_market(random_spec(seed), huge), method=("direct", "decompose")[seed % 3 == 2])
    assert plan.status == first.status
    assert plan.objective == (first.objective and pytest.approx(first.objective, rel=2e-6, abs=1e-4))
