"""Comparisons. The expected costs are derived in tests/cli/support.py."""

import json
from pathlib import Path

import pytest

from tests.cli.support import FIXED, TOO_LITTLE, contents


@pytest.fixture
def results(clsc, spec):
    clsc("solve", spec, "--out", "base")
    clsc("solve", spec, "--out", "dear", "--scale", f"{FIXED}=1.5", "--set", "echelons.markets.demand.times=1.1")


def test_sites_costs_and_flows(clsc, results):
    """With 11 for each market and a fixed cost of 45, C costs 45 + 66, and E and W 90 + 22."""
    (found,) = clsc("compare", "base", "dear", "--json").json["differences"]
    assert (found["objective"], found["proven"]) == (pytest.approx(31), True)
    assert found["costs"] == pytest.approx({"fixed": -15, "transport": 46})
    assert {each["site"]: each["change"] for each in found["sites"]} == {"E": "closes", "W": "closes", "C": "opens"}
    assert [(flow["from"], flow["to"], round(flow["change"], 6)) for flow in found["flows"]] == [
        ("C", "E", 11),
        ("C", "W", 11),
        ("E", "E", -10),
        ("W", "W", -10),
    ]


def test_words_reports_and_a_result_with_no_plan(clsc, spec, results):
    clsc("solve", spec, "--out", "none", "--set", TOO_LITTLE)
    done = clsc("compare", "base", "dear", "none", "--out", "side")
    for text in (done.out, Path("side/report.md").read_text(encoding="utf-8")):
        assert "The plan costs 31.00 EUR more." in text and "C in depots opens" in text and "infeasible" in text
    before = contents("base")
    assert clsc("compare", "none", "base").status == clsc("compare", "base", "dear", "--out", "base").status == 2
    assert contents("base") == before


def test_a_difference_within_the_gaps_is_called_that(clsc, results):
    path = Path("dear/summary.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"bound": 79.0, "gap": 32 / 111}))
    assert "31.00 EUR more, but that is within the gaps" in clsc("compare", "base", "dear").out
