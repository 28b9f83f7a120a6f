"""The soak command catches a false claim, a crash and a hang, goes on after each, and says how to see it again."""

import os
import time
from dataclasses import replace

import pytest

from tests.helpers import solve
from tests.reference import reference_optimum
from tests.restated import in_other_money
from tests.soak.cases import draw_case
from tests.soak.claims import false_claims
from tests.soak.command import main
from tests.soak.comparing import compare
from tests.soak.routes import Answer


def with_mishaps(case, only, tell):
    """Seed 0 crashes and seed 1 hangs. For seed 2 the oracles get half the costs, so clsc seems to claim too much."""
    if case.seed < 2:
        tell("a mishap")
        time.sleep(600 * case.seed)
        os._exit(3)
    if case.seed == 2:
        case = replace(case, original=in_other_money(case.original, 0.5))
    return compare(case, only)  # it tells of no stage, as the patience is too short for a real solve


def test_failures_are_written_out_and_counted(tmp_path, capsys):
    arguments = ["--generator", "budget", "--route", "direct", "--out", str(tmp_path)]
    assert main([*arguments, "--specs", "4", "--patience", "0.5"], with_mishaps) == 1
    said, written = capsys.readouterr().out, {path.stem: path.read_text() for path in tmp_path.iterdir()}
    assert all(line in said for line in ("specs: 4 ", "comparisons: 2\n", "failures: 3\n"))
    assert sorted(written) == ["budget-0", "budget-1", "budget-2"]
    assert written["budget-0"].startswith("# The process died, with the code 3. In a mishap.")
    assert written["budget-1"].startswith("# It hung for 0.5 s. In a mishap.")
    assert all(words in written["budget-2"] for words in ("its bound is", "route direct", "budget --seed 2 --specs 1"))
    optimum = reference_optimum(draw_case("budget", 2).original)
    assert solve(tmp_path / "budget-2.yaml").objective == pytest.approx(optimum)


def test_no_spec_is_begun_once_the_time_is_up(tmp_path, capsys):
    assert main(["--minutes", "0", "--out", str(tmp_path / "out")]) == 0
    assert "specs: 0 " in capsys.readouterr().out and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("status", "objective", "bound", "optimum", "expected"),
    [
        ("optimal", 105, 95, 100.0, []),
        ("feasible", 500, None, 100.0, []),
        ("no_solution", None, 100, 100.0, []),
        ("no_solution", None, 100, "infeasible", []),
        ("feasible", 5, None, "unbounded", []),
        ("optimal", 120, 95, 100.0, ["it calls 120 optimal within 0.1"]),
        ("optimal", 105, 101, 100.0, ["its bound is 101"]),
        ("feasible", 99, 90, 100.0, ["its plan costs only 99"]),
        ("feasible", 99, 90, "infeasible", ["its plan costs only 99"]),
        ("feasible", 99, 90, "unbounded", ["its bound is 90"]),
        ("infeasible", None, None, 100.0, ["it says infeasible"]),
        ("unbounded", None, None, "infeasible", ["it says unbounded"]),
    ],
)
def test_only_false_claims_count(status, objective, bound, optimum, expected):
    assert false_claims(Answer(status, objective, bound, {"checks": {}}), optimum, 0.1) == expected


def test_a_failed_check_counts_though_the_answer_is_right():
    solver = {"checks": {"one": "passed", "two": "failed", "three": "unfinished"}}
    assert false_claims(Answer("optimal", 100, 100, solver), 100.0, 0.0) == ["the check two failed"]
