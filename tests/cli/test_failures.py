"""Bad input ends in a message that names its cause, and costs the user neither files nor a finished solve."""

import json
import os
import signal
from pathlib import Path

import pytest

from clsc_dsl.api import saving, solving
from clsc_dsl.cli import terminal
from tests.cli.support import DEPOTS, FIXED, contents, start, write_depots, write_packing


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve missing.yaml", "missing.yaml"),
        ("solve depots", "folder"),
        ("solve SPEC --gap -1", "gap cannot be"),
        ("solve SPEC --gap nan", "gap cannot be"),
        ("solve SPEC --gap 1%", "--gap"),
        ("solve SPEC --time-limit -5", "time limit cannot be"),
        ("solve SPEC --stall -5", "stall cannot be"),
        ("solve SPEC --jobs 2", "--stochastic"),
        ("solve SPEC --start depots", "summary.json"),
        ("solve SPEC --threads 0", "threads"),
        ("solve SPEC --method fast", "no method 'fast'"),
        ("solve SPEC --formulation loose", "no formulation 'loose'"),
        ("solve SPEC --solver nosuch", "no solver 'nosuch'"),
        ("solve SPEC --solver-option presolve", "needs a name, `=` and a value"),
        ("solve SPEC --solver-option presolv=off", "presolv"),
        ("solve SPEC --no-such-flag", "--no-such-flag"),
        ("solve SPEC --scenario north", "north"),
        ("solve SPEC --set echelons.depot.fixed_cost=1", "matches nothing"),
        (f"solve SPEC --scale {FIXED}=1:2:1", "clsc sweep"),
        (f"solve SPEC --scale {FIXED}=2 --scale {FIXED}=3", "twice"),
        ("solve SPEC --max-size 1", "--max-size"),
        ("solve SPEC --design depots", "summary.json"),
        ("solve SPEC --design depots --stochastic", "--design fixes one"),
        ("solve SPEC --stochastic --scenario east", "Leave out --scenario"),
        ("compile SPEC -o model.txt", ".lp or .mps"),
        ("compile SPEC -o depots/demand.csv/model.lp", "cannot be written"),
        ("verify SPEC nowhere", "nowhere"),
        ("compare depots", "two or more"),
        ("sweep SPEC", "Nothing varies"),
        ("sweep SPEC --scale no.such.key=1,2", "matches nothing"),
        (f"sweep SPEC --scale {FIXED}=1,2 --jobs 0", "--jobs"),
        (f"sweep SPEC --scale {FIXED}=1,2 --solver nosuch", "no solver"),
        (f"sweep SPEC --scale {FIXED}=1 2", "Unexpected argument 2"),
        ("sweep SPEC --studies SPEC", "not a file of studies"),
    ],
)
def test_bad_usage_is_status_2_in_words_and_in_json_and_writes_nothing(clsc, spec, line, cause):
    before = contents(".")
    done = clsc(*line.replace("SPEC", str(spec)).split(), "--json")
    assert (done.status, done.json["status"]) == (2, "error")
    assert cause in done.json["error"] and done.err
    assert contents(".") == before


def test_every_problem_of_a_spec_comes_with_its_line(clsc):
    spec = write_depots(DEPOTS.replace("fixed_cost: 30", "fixed_cots: 30").replace("kind:", "knd:"))
    done = clsc("validate", spec, "--json")
    assert {8, 11} <= {problem["line"] for problem in done.json["problems"]}
    assert f"{spec}:8" in done.err


@pytest.mark.parametrize("flags", ["--out depots", "--out depots/demand.csv", "--template broken.j2", "--template no"])
def test_the_folder_and_the_template_are_checked_before_the_solve(clsc, spec, monkeypatch, flags):
    """The spec's own demand.csv has the name of a table of results."""
    Path("broken.j2").write_text("{% if %}")
    monkeypatch.setattr(solving, "solve_model", lambda *_, **__: pytest.fail("the solver was started"))
    before = contents(".")
    assert clsc("solve", spec, *flags.split()).status == 2
    assert contents(".") == before


def test_an_unusable_default_folder_does_not_withhold_the_answer(clsc, spec):
    Path("results").write_text("mine")
    done = clsc("solve", spec, "--json")
    assert (done.status, done.json["objective"]) == (0, 80) and "will not be saved" in done.err


def test_a_template_that_fails_only_on_the_plan_does_not_lose_it(clsc, spec):
    Path("late.txt.j2").write_text("{{ 1 / (summary.objective - 80) }}")
    assert clsc("solve", spec, "--out", "out", "--template", "late.txt.j2").status == 2
    assert clsc("verify", spec, "out").status == 0


def test_a_folder_that_is_taken_during_the_solve_does_not_lose_the_plan(clsc, spec, monkeypatch, tmp_path):
    monkeypatch.setattr(saving, "check", lambda *_: None)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    done = clsc("solve", spec, "--out", "depots")
    (rescued,) = tmp_path.glob("clsc-results-*")
    assert done.status == 2 and str(rescued) in done.err
    assert clsc("verify", spec, rescued).status == 0


def test_a_fault_of_our_own_is_one_line_too(clsc, spec, monkeypatch):
    monkeypatch.delenv("CLSC_DEBUG")
    monkeypatch.setattr(solving, "solve_model", lambda *_, **__: 1 / 0)
    done = clsc("solve", spec)
    assert done.status == 1 and "ZeroDivisionError" in done.err and "Traceback" not in done.err


def test_a_name_cannot_steer_the_terminal():
    assert terminal.text("a\x1b[2Jb").plain == "a\\x1b[2Jb"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_or_sigterm_keeps_the_best_plan(clsc, number):
    spec = write_packing()
    with start("solve", spec, "--gap", 0, "--time-limit", 120, "--json", "--out", "out") as process:
        next(line for line in process.stderr if "best plan" in line and line.split("best plan")[1].split()[0] != "-")
        os.killpg(process.pid, number)
        out, err = process.communicate()
    summary = json.loads(out)
    assert (process.returncode, summary["status"], summary["solver"]["interrupted"]) == (0, "feasible", True)
    assert "Traceback" not in err and clsc("verify", spec, "out").status == 0
