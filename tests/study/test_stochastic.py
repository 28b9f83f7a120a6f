"""One design for several scenarios. Demand is either all in the east (0.6) or all in the west (0.4)."""

import itertools
import json
from pathlib import Path

import highspy
import pytest

from clsc_dsl.study.stochastic import value_of_information
from tests.cli.support import DEPOTS, write_depots

PROBABILITY = {"east": 0.6, "west": 0.4}
UNIT_COST = {"east": {"E": 1, "C": 3, "W": 8}, "west": {"E": 8, "C": 3, "W": 1}}
DESIGNS = [list(sites) for size in (1, 2, 3) for sites in itertools.combinations("ECW", size)]


def cost(design, scenario):
    return 30 * len(design) + 10 * min(UNIT_COST[scenario][site] for site in design)


def expected_cost(design):
    return sum(weight * cost(design, scenario) for scenario, weight in PROBABILITY.items())


@pytest.fixture
def shared(clsc, spec):
    return clsc("solve", spec, "--stochastic", "--gap", 0, "--out", "out", "--json").json


@pytest.mark.parametrize("formulation", ["tight", "paper"])
def test_the_best_shared_design_is_the_best_for_no_single_scenario(clsc, spec, formulation):
    found = clsc("solve", spec, "--stochastic", "--gap", 0, "--formulation", formulation, "--json").json
    best = min(DESIGNS, key=expected_cost)
    own = {name: min(DESIGNS, key=lambda design: cost(design, name)) for name in PROBABILITY}
    assert best not in own.values()
    assert (found["status"], found["open"]["depots"]) == ("optimal", best)
    assert [found["objective"], found["bound"], sum(found["costs"].values())] == pytest.approx(
        [expected_cost(best)] * 3
    )
    for name, scenario in found["scenarios"].items():
        assert (scenario["objective"], scenario["alone"]["open"]["depots"]) == (cost(best, name), own[name])
    evpi = expected_cost(best) - sum(weight * cost(own[name], name) for name, weight in PROBABILITY.items())
    assert found["evpi"] == pytest.approx({"value": evpi, "low": evpi, "high": evpi})


def test_the_compiled_file_has_the_same_optimum(clsc, spec):
    clsc("compile", spec, "--stochastic", "-o", "shared.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("shared.mps")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(min(map(expected_cost, DESIGNS)))


def test_the_saved_result_serves_every_other_command(clsc, spec, shared):
    assert shared == json.loads(Path("out/summary.json").read_text())
    assert clsc("verify", spec, "out").status == clsc("verify", spec, "out/scenarios/west").status == 0
    page = Path("out/report.md").read_text(encoding="utf-8")
    assert "Value of perfect information: **20 EUR**" in page and "| east | 60.0% | 60 | 40 |" in page
    Path("out/report.md").unlink()
    assert clsc("report", "out").status == 0 and Path("out/report.md").read_text(encoding="utf-8") == page
    assert clsc("solve", spec, "--design", "out", "--out", "both", "--json").json["objective"] == 90  # C for both
    (difference,) = clsc("compare", "out", "both", "--json").json["differences"]
    assert [(flow["to"], flow["before"]) for flow in difference["flows"]] == [("W", 4), ("E", 6)]


def test_verify_catches_a_wrong_total_and_a_design_that_is_not_shared(clsc, spec, shared):
    def broken():
        return {each["rule"] for each in clsc("verify", spec, "out", "--json").json["violations"]}

    Path("out/summary.json").write_text(json.dumps(shared | {"objective": 59.0}))
    assert broken() == {"cost"}
    clsc("solve", spec, "--scenario", "west", "--out", "west")
    for path in Path("west").iterdir():
        path.replace(Path("out/scenarios/west", path.name))
    assert "shared_design" in broken()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text.replace("0.4", "0.3"), "add up to 0.9 (east 0.6, west 0.3)"),
        (lambda text: text.replace("probability: 0.4, ", ""), "add up to 0.6"),
        (lambda text: text.split("scenarios:")[0], "no scenario has a probability"),
    ],
)
def test_probabilities_must_add_up_to_one(clsc, edit, cause):
    done = clsc("solve", write_depots(edit(DEPOTS)), "--stochastic")
    assert done.status == 2 and cause in done.err


def test_scenarios_that_no_one_design_can_serve(clsc):
    """Each has a plan alone, but the one depot allowed reaches only one market."""
    spec = write_depots(DEPOTS + "  other: {scale: {echelons.depots.fixed_cost: 2}}\n")
    changes = ["--set", "echelons.depots.max_open=1", "--set", "flows.delivery.lanes=[[E, E], [W, W]]"]
    done = clsc("solve", spec, "--stochastic", "--out", "out", *changes)
    assert done.status == 3 and "left out: other" in done.err
    assert json.loads(Path("out/summary.json").read_text())["objective"] is None


@pytest.mark.parametrize(
    ("alone", "evpi"),
    [
        # The optimum is in [95, 100]. Knowing the scenario costs between (68 + 105) / 2 and (70 + 110) / 2.
        ({"objective": 110, "bound": 105}, {"value": 10, "low": 5, "high": 13.5}),
        # A poor plan alone counts for no more than the shared design's 120 in that scenario.
        ({"objective": 150, "bound": 105}, {"value": 5, "low": 0, "high": 13.5}),
        ({"objective": None, "bound": None}, {"value": None, "low": 0, "high": None}),
    ],
)
def test_the_value_of_information_is_a_range_when_gaps_remain(alone, evpi):
    scenarios = {
        "low": {"probability": 0.5, "objective": 80, "alone": {"objective": 70, "bound": 68}},
        "high": {"probability": 0.5, "objective": 120, "alone": alone},
    }
    assert value_of_information(100, 95, scenarios) == evpi
