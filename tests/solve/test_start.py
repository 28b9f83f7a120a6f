"""Going on from saved results."""

import pytest

import clsc_dsl as clsc
from clsc_dsl.errors import ClscError
from clsc_dsl.model import compile_model
from clsc_dsl.solve import Settings, solve_model
from clsc_dsl.study.results import start_from
from tests.cli.support import FIXED, write_depots
from tests.helpers import SPECS, load
from tests.random_specs import random_spec


@pytest.fixture
def spec(tmp_path):
    return write_depots(folder=tmp_path / "depots")


def used(plan):
    return plan.summary["solver"]["start"]["used"], plan.summary["solver"]["start"]["bound"]


@pytest.mark.parametrize("seed", range(2))
def test_a_saved_plan_and_its_bound_come_back_whole_with_no_time_to_search(seed, tmp_path):
    network = load(random_spec(seed))
    first = clsc.solve(network, gap=0)
    first.save(tmp_path)
    if first.objective is None:
        with pytest.raises(ClscError, match="no plan to go on from"):
            clsc.solve(network, start=tmp_path)
        return
    again = clsc.solve(network, gap=0, time_limit=0, start=tmp_path)
    assert (again.status, again.objective, used(again)) == ("optimal", pytest.approx(first.objective), ("plan", True))


def test_a_bound_for_another_model_is_not_reused(spec):
    """C alone costs 90, which bounds nothing once E and W, at 80, may open."""
    centre = clsc.solve(clsc.load(spec, set={"echelons.depots.closed": ["E", "W"]}), gap=0)
    kept = clsc.solve(spec, design=centre, gap=0)
    added = clsc.compile(spec)
    added.model.add_constraints(added.model.variables["open[depots]"].sum() <= 1)
    for start in (centre, kept, clsc.solve(added, gap=0)):
        assert start.bound == pytest.approx(90)
        plan = clsc.solve(spec, gap=0, start=start)
        assert (plan.objective, used(plan)) == (pytest.approx(80), ("plan", False))


def test_an_edited_bound_is_not_reused(spec):
    first = clsc.solve(spec, gap=0)
    first.summary["bound"] = 79.0
    assert clsc.solve(spec, time_limit=0, start=first).bound is None


def test_the_sites_of_a_plan_that_no_longer_fits_give_the_first_plan(spec):
    """With twice the demand and depots at 100, E and W cost 240 and C alone 220."""
    seen = []
    network = clsc.load(spec, set={FIXED: 100}, scale={"echelons.markets.demand": 2})
    settings = Settings(gap=0, start=start_from(clsc.solve(spec, gap=0)))
    plan = solve_model(compile_model(network), settings, progress=seen.append)
    assert [state.objective for state in seen if state.note] == [pytest.approx(240)]
    assert (plan.objective, used(plan)) == (pytest.approx(220), ("design", False))


def test_sites_that_allow_no_plan_are_dropped_with_a_word(spec):
    """At 7 a depot, all three must open: 90 + 14 × 1 + 6 × 3."""
    plan = clsc.solve(clsc.load(spec, set={"echelons.depots.supply.max": 7}), gap=0, start=clsc.solve(spec))
    assert (plan.objective, used(plan)) == (pytest.approx(122), ("nothing", False))
    assert "no plan with its sites keeps every rule" in plan.summary["solver"]["start"]["message"]


def test_the_plan_of_another_network_is_refused(spec):
    with pytest.raises(ClscError, match="none of this spec's facilities"):
        clsc.solve(SPECS / "starter" / "spec.yaml", start=clsc.solve(spec))
