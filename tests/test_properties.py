"""What must hold for any spec, tried on seeded random ones. CLSC_SEEDS=100:600 tries other seeds.

`python -m tests.soak` makes the same comparisons with the second implementation for as long as it is told.
"""

import os
from functools import cache

import pytest

from clsc_dsl.model import compile_model
from clsc_dsl.plan import load_plan, verify
from tests.helpers import load, solve
from tests.random_specs import awkward_spec, random_spec, with_slack_limits
from tests.reference import reference_optimum
from tests.soak.cases import GENERATORS, draw_case
from tests.soak.comparing import compare

USUAL_SEEDS = [*range(12), 23, 30]  # few, but between them they use every key
SEEDS = range(*map(int, os.environ["CLSC_SEEDS"].split(":"))) if "CLSC_SEEDS" in os.environ else USUAL_SEEDS

QUICK_ROUTES = (("direct", "large-loose"), ("paper", "mixed-loose"))
"""The routes for each generator's seeds 0 and 1, in the tests that always run."""

FINISHING_ROUTES = ("direct", "paper", "decompose")
"""These give HiGHS the whole model, and so must come to a proof."""


@cache
def network_of(seed, kind):
    return load(kind(seed))


@cache
def compiled(seed, formulation, kind):
    """Shared by all tests, so none may add to it."""
    return compile_model(network_of(seed, kind), formulation=formulation)


def assert_agrees(generator, seed, routes=None):
    result = compare(draw_case(generator, seed), routes)
    assert result.failures == [] and result.optimum is not None
    ends = {status for route, status in result.statuses.items() if route in FINISHING_ROUTES}
    assert ends == {result.optimum if isinstance(result.optimum, str) else "optimal"}


@pytest.mark.parametrize("seed", range(len(QUICK_ROUTES)))
@pytest.mark.parametrize("generator", GENERATORS)
def test_the_oracles_refute_no_claim(generator, seed):
    assert_agrees(generator, seed, QUICK_ROUTES[seed])


@pytest.mark.parametrize(
    ("generator", "seed", "route"),
    [
        pytest.param("unlimited", 3009, "direct", id="returns of unlimited sales in a far smaller unit"),
        pytest.param("awkward", 5028, "large-loose", id="a bound that only nears 0"),
    ],
)
def test_specs_on_which_scaling_is_delicate(generator, seed, route):
    assert compare(draw_case(generator, seed), [route]).failures == []


@pytest.mark.parametrize("seed", SEEDS)
def test_every_key_means_what_it_does_in_the_second_implementation(seed):
    assert_agrees("plain", seed, [FINISHING_ROUTES[seed % 3]])


@pytest.mark.parametrize("seed", SEEDS if "CLSC_SEEDS" in os.environ else range(4))
@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.slow
def test_the_oracles_refute_no_claim_on_any_route(generator, seed):
    assert_agrees(generator, seed)


@pytest.mark.parametrize("seed", SEEDS if "CLSC_SEEDS" in os.environ else [0, 1])
def test_limits_that_cannot_bind_change_nothing_beside_salvage_loops_and_shuttles(seed):
    if isinstance(optimum := reference_optimum(awkward_spec(seed)), str):
        pytest.skip(f"the spec is {optimum}")
    plan = solve(with_slack_limits(awkward_spec(seed), 1e12), method="direct")
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(optimum, rel=1e-6, abs=1e-4))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_the_saved_plan_of_an_early_stop_verifies(seed, tmp_path):
    solve(compiled(seed, "tight", random_spec), method="decompose", gap=0.2, threads=2 - seed % 2).save(tmp_path)
    if (plan := load_plan(tmp_path)).objective is None:
        assert plan.status == reference_optimum(random_spec(seed))
    else:
        assert verify(network_of(seed, random_spec), plan) == []


def test_the_generator_uses_every_optional_key():
    """Else the properties above would say nothing about a key."""

    def keys(value):
        return {*value, *(key for item in value.values() for key in keys(item))} if isinstance(value, dict) else set()

    used = set().union(*(keys(random_spec(seed)) for seed in USUAL_SEEDS))
    wanted = """sizes opening
        operating_cost closing_cost arisings product_max emissions emissions_per_distance price cap
        service_level collection_rate recycled_content setup_cost uses resources product_capacity safety_stock final
        weight initial lanes max_distance min_open max_open closed min_delivery min_collection recovery_target"""
    assert set(wanted.split()) - used == set()
