"""Published and independently computed optima, read from ../shared/cases where that folder exists."""

import csv

import pytest

from tests.helpers import SHARED, solve

EXPECTED = SHARED / "cases" / "expected.csv"
CASES = list(csv.DictReader(EXPECTED.read_text("utf-8").splitlines())) if EXPECTED.exists() else []
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="../shared/cases is not here"))


@pytest.mark.parametrize("formulation", ["tight", pytest.param("paper", marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", [pytest.param(case, id=case["case"]) for case in CASES] or [ABSENT])
def test_known_optimum(case, formulation):
    plan = solve(SHARED / "cases" / case["case"] / "spec.yaml", formulation=formulation)
    assert plan.status == case["status"]
    assert plan.objective == (pytest.approx(float(case["objective"]), rel=1e-6) if case["objective"] else None)
