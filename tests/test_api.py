"""The Python API is small, typed and frozen. The expected costs are derived in tests/cli/support.py."""

import re
import subprocess
import sys

import pytest

import clsc_dsl as clsc
from tests.cli.support import FIXED, write_depots
from tests.helpers import ROOT


@pytest.fixture
def spec(tmp_path):
    return write_depots(folder=tmp_path / "depots")


def test_the_public_names():
    public = "ClscError Comparison Compiled Explanation Network Plan Progress SharedPlan SpecError SweepResult"
    public += " compare compile explain load load_plan report solve sweep verify"
    assert clsc.__all__ == public.split() and all(callable(getattr(clsc, name)) for name in clsc.__all__)


def test_solve_is_the_function_whichever_is_imported_first():
    """A subpackage has the same name."""
    script = "from clsc_dsl.solve import Settings; from clsc_dsl import solve; print(type(solve).__name__)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "function\n"


def test_solve_takes_a_path_a_network_or_a_model(spec):
    network = clsc.load(spec, scale={FIXED: 2})
    costs = [clsc.solve(source, gap=0).objective for source in (str(spec), network, clsc.compile(network))]
    assert costs == pytest.approx([80, 120, 120])


def test_a_design_comes_from_a_plan_or_a_folder(spec, tmp_path):
    today = clsc.solve(spec)
    today.save(tmp_path / "today")
    dearer = clsc.load(spec, set={FIXED: 60})
    plans = [clsc.solve(dearer, design=today), clsc.solve(clsc.compile(dearer, design=tmp_path / "today"))]
    assert [(plan.objective, "design" in plan.summary) for plan in plans] == [(140, True)] * 2
    assert clsc.verify(clsc.load(spec), clsc.load_plan(tmp_path / "today")) == [] != clsc.verify(dearer, today)


def test_errors_have_their_own_types(spec):
    with pytest.raises(clsc.SpecError) as caught:
        clsc.load(spec, set={FIXED: -1})
    assert FIXED in caught.value.problems[0].path
    with pytest.raises(clsc.ClscError, match="already compiled"):
        clsc.solve(clsc.compile(spec), formulation="paper")


def test_the_examples_on_the_api_page(tmp_path, monkeypatch):
    """They run in order in one namespace, and their own assertions say what must hold."""
    from clsc_dsl.cli import run

    monkeypatch.chdir(tmp_path)
    run(["init", "demo"])
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs/api.md").read_text("utf-8"), re.DOTALL | re.MULTILINE)
    assert len(blocks) >= 4
    exec("\n".join(blocks), {})
