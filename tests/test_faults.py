"""Specs that invite a wrong answer, read from ../shared/faults where that folder exists."""

import csv

import pytest

from clsc_dsl.solve import Settings
from clsc_dsl.study.stochastic import solve_shared, weighted_networks
from clsc_dsl.study.variant import Variant
from tests.helpers import SHARED, load, solve

EXPECTED = SHARED / "faults" / "expected.csv"
ROWS = list(csv.DictReader(EXPECTED.read_text("utf-8").splitlines())) if EXPECTED.exists() else []
CASES = [pytest.param(row, id=row["case"]) for row in ROWS if not row["case"].startswith("table-")]
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="../shared/faults is not here"))


@pytest.mark.parametrize("case", CASES or [ABSENT])
def test_the_right_value_or_a_warning(case):
    path = SHARED / "faults" / case["case"] / "spec.yaml"
    if not case["objective"]:
        assert any(case["or_a_message_about"] in warning.message for warning in load(path).warnings)
        return
    if case["flags"] == "--stochastic":
        summary = solve_shared(weighted_networks(Variant(path))[0], Settings(gap=0.0)).summary
    else:
        summary = solve(path).summary
    assert (summary["status"], summary["objective"]) == ("optimal", pytest.approx(float(case["objective"]), rel=1e-6))
