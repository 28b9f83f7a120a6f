"""A site that one scenario closes is out of use there, though a shared design may build it and pay for it."""

import pytest

import clsc_dsl as clsc
from clsc_dsl.errors import ClscError
from clsc_dsl.model import compile_stochastic
from clsc_dsl.plan import verify
from clsc_dsl.solve import Settings, solve_scenarios
from clsc_dsl.study.stochastic import solve_shared
from tests.helpers import FORMULATIONS, load, solve, variant
from tests.rules.bases import CHAIN

STORM = variant(
    CHAIN,
    """
    echelons.plants: {fixed_cost: 4, operating_cost: 1}
    scenarios:
      fair: {probability: 0.75}
      storm: {probability: 0.25}
    """,
)
STORM["scenarios"]["storm"]["set"] = {"echelons.plants.closed": ["A"]}
BOTH = 10 + 0.75 * 10 + 0.25 * 30
"""B alone would cost 35."""


def scenarios(spec):
    return {name: (each["probability"], load(spec, scenario=name)) for name, each in spec["scenarios"].items()}


@pytest.mark.parametrize(
    ("changes", "cost", "formulation"),
    [
        *(("", BOTH, formulation) for formulation in FORMULATIONS),
        ("echelons.plants.fixed_cost: 19", 20 + 30, "tight"),  # A saves 15, and is not worth building
        ("echelons.plants: {fixed_cost: 19, open: [A]}", BOTH + 30, "tight"),
        ("echelons.plants: {opening: staged, sizes.only.fixed_cost: 1}", BOTH + 2, "tight"),
        # Its minimums lapse, and its stock is lost: that saves 2 in fair weather only.
        (
            "echelons.plants: {supply.min: {by: site, values: {A: 5}}, storage.initial: {by: site, values: {A: 2}}}",
            BOTH - 1.5,
            "tight",
        ),
    ],
)
def test_the_site_is_paid_for_in_every_scenario_and_used_in_the_others(changes, cost, formulation):
    compiled = compile_stochastic(scenarios(variant(STORM, changes)), formulation=formulation)
    outcome, plans = solve_scenarios(compiled, Settings(gap=0.0))
    assert (outcome.status, outcome.bound) == ("optimal", pytest.approx(cost))
    assert set(plans["storm"].tables["flows"]["from"]) == {"B"}


def test_the_results_say_what_is_out_of_use_and_verification_holds_them_to_it():
    networks = scenarios(STORM)
    shared = solve_shared(networks, Settings(gap=0.0))
    assert shared.faults(networks) == [] and shared.plans["storm"].summary["out_of_use"] == {"plants": ["A"]}
    assert ["In storm" in caveat and "out of use" in caveat for caveat in shared.summary["caveats"]] == [True]
    fair = shared.plans["fair"]
    fair.summary["out_of_use"] = {"plants": ["A"]}
    assert "closed_site" in {fault.rule for fault in verify(networks["storm"][1], fair)}
    banned = {name: (weight, networks["storm"][1]) for name, (weight, _) in networks.items()}
    assert "closed" in dict(shared.faults(banned))


def test_a_site_that_every_scenario_closes_is_not_built():
    spec = variant(STORM, "echelons.plants: {closed: [A], fixed_cost: 0, operating_cost: 0, min_open: 2}")
    assert solve_shared(scenarios(spec), Settings()).summary["status"] == "infeasible"


def test_scenarios_with_other_sites_cannot_share_a_design():
    other = load(variant(CHAIN, "echelons.plants.sizes.only: {}"))
    with pytest.raises(ClscError, match="differ in their facility sites, sizes, staging or expansion"):
        compile_stochastic({"one": (0.5, load(CHAIN)), "other": (0.5, other)})


def test_a_given_design_meets_the_outage_of_a_scenario_but_not_a_site_that_the_spec_rules_out():
    design, storm = solve(variant(STORM, "echelons.plants.open: [A, B]")), load(STORM, scenario="storm")
    plan = clsc.solve(storm, design=design, gap=0)
    assert (plan.objective, plan.open["plants"], verify(storm, plan)) == (pytest.approx(40), ["A", "B"], [])
    with pytest.raises(ClscError, match="close it in a scenario"):
        clsc.solve(load(variant(STORM, "echelons.plants.closed: [A]")), design=design)
