"""What must hold for any spec, tried on seeded random ones. CLSC_SEEDS=100:600 tries other seeds."""

import os
from functools import cache

import pytest

from clsc_dsl.model import compile_model
from clsc_dsl.plan import load_plan, verify
from tests.helpers import FORMULATIONS, load, solve
from tests.random_specs import awkward_spec, random_spec, with_slack_limits
from tests.reference import reference_optimum

USUAL_SEEDS = [*range(12), 23, 30]  # few, but between them they use every key
SEEDS = range(*map(int, os.environ["CLSC_SEEDS"].split(":"))) if "CLSC_SEEDS" in os.environ else USUAL_SEEDS


@cache
def network_of(seed, kind):
    return load(kind(seed))


@cache
def case(seed):
    """The network, and its optimum by the second implementation."""
    return network_of(seed, random_spec), reference_optimum(random_spec(seed))


@cache
def compiled(seed, formulation, kind):
    """Shared by all tests, so none may add to it."""
    return compile_model(network_of(seed, kind), formulation=formulation)


def assert_ends_at(plan, optimum):
    if isinstance(optimum, str):
        assert plan.status == optimum
    else:
        assert (plan.status, plan.objective) == ("optimal", pytest.approx(optimum, rel=1e-6, abs=1e-4))


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("seed", SEEDS)
def test_each_formulation_agrees_with_a_second_implementation(seed, formulation):
    assert_ends_at(solve(compiled(seed, formulation, random_spec), method="direct"), case(seed)[1])


@pytest.mark.parametrize("generator", [random_spec, awkward_spec])
@pytest.mark.parametrize("seed", SEEDS if "CLSC_SEEDS" in os.environ else [3])
def test_going_concerns_agree_too_in_each_formulation(seed, generator):
    spec = generator(seed, additions=True)
    optimum = reference_optimum(spec)
    for formulation in FORMULATIONS:
        assert_ends_at(solve(spec, formulation=formulation, method="direct"), optimum)


@pytest.mark.parametrize("seed", SEEDS if "CLSC_SEEDS" in os.environ else [1, 4])
def test_salvage_loops_and_shuttles_agree_too_with_or_without_slack_limits(seed):
    spec = awkward_spec(seed)
    optimum = reference_optimum(spec)
    assert_ends_at(solve(compiled(seed, "tight", awkward_spec), method="direct"), optimum)
    if not isinstance(optimum, str):
        assert_ends_at(solve(with_slack_limits(spec, 1e12), method="direct"), optimum)


@pytest.mark.parametrize("seed", SEEDS)
def test_decomposition_ends_at_the_optimum_when_the_gap_is_0(seed):
    plan = solve(compiled(seed, "tight", random_spec), method="decompose", threads=1 + seed % 2)
    assert_ends_at(plan, case(seed)[1])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_an_early_stop_brackets_the_optimum_and_its_saved_plan_verifies(seed, tmp_path):
    network, optimum = case(seed)
    solve(compiled(seed, "tight", random_spec), method="decompose", gap=0.2, threads=2 - seed % 2).save(tmp_path)
    plan = load_plan(tmp_path)
    if isinstance(optimum, str):
        assert plan.status == optimum
        return
    slack = 1e-6 * abs(optimum) + 1e-4
    assert plan.bound - slack <= optimum <= plan.objective + slack
    assert verify(network, plan) == []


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
