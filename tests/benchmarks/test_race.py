"""The race records what each solver proved, and when."""

import math
import sys

import pytest

import clsc_dsl
from benchmarks import alone, records
from benchmarks import race as racing
from benchmarks.generate import SHAPES, generate
from benchmarks.measuring import measure
from benchmarks.records import Race, Run
from benchmarks.tables import race_row
from clsc_dsl.cli.progress import describe
from clsc_dsl.solve import Progress
from tests.cli.support import write_depots

ALL = list(records.SOLVERS)


@pytest.mark.slow
def test_all_three_solve_the_same_model_and_a_race_resumes(tmp_path, monkeypatch):
    """One design for both scenarios: E and W cost 60 + 10, C costs 30 + 30, and E costs 30 + 0.6 × 10 + 0.4 × 80."""
    spec, file = write_depots(folder=tmp_path / "depots"), tmp_path / "race.json"
    racing.race([spec], file, 300, 0, ALL, again=False)
    monkeypatch.setattr(racing, "measure", None)
    runs = racing.race([spec], file, 300, 0, ALL, again=False)["depots"].runs
    assert {solver: tuple(run.last[1:]) for solver, run in runs.items()} == dict.fromkeys(ALL, pytest.approx((60, 60)))
    assert all(plan is None or plan >= 59.99 for _, plan, _ in runs["clsc"].trace)  # alone, each scenario costs 40
    with pytest.raises(SystemExit, match="another limit"):
        racing.race([spec], file, 200, 0, ALL, again=False)


def test_a_solver_that_stops_early_is_not_credited_with_a_proof(tmp_path):
    clsc_dsl.compile(clsc_dsl.load(generate(tmp_path, SHAPES["location"].scaled(0.1), 1))).write(tmp_path / "m.mps")
    for solver in ("highs", "scip"):
        run = measure([sys.executable, alone.__file__, solver, str(tmp_path / "m.mps"), "300", "1e9"])
        _, plan, bound = racing.trace_of(run.log)[-1]
        assert bound is None or bound < plan - 1


def test_a_command_that_overruns_is_killed_with_its_children():
    run = measure(["sh", "-c", "sleep 600 & sleep 600"], kill_after=0)  # either would keep standard error open
    assert run.killed and not measure([sys.executable, "-c", ""], kill_after=600).killed


def test_the_progress_lines_of_clsc_are_read():
    states = [(None, None), (None, -1500.0), (-1200.5, -1500.0), (-1200.5, -1500.0)]
    log = [(seconds, describe(Progress(0, *state, None, "search"))) for seconds, state in enumerate(states)]
    assert racing.trace_of(log) == [(1, None, -1500), (2, -1200.5, -1500)]


def shop():
    """The plan earns 1,100 and costs 1,000."""
    traces = {"clsc": [(2, -80, None), (5, -100, -120)], "highs": [(9, 0, -150)], "scip": [(3, None, -90)]}
    return Race("", 10, 0, costs=1000, runs={s: Run("finished", "", 10, 1, trace) for s, trace in traces.items()})


def test_with_revenue_the_gap_is_also_a_share_of_costs():
    row = race_row(shop())
    assert [row[key] for key in ("gap", "HiGHS alone", "SCIP alone", "first plan (s)")] == [
        "20.00% (2.00% of costs)",
        "∞ (15.00% of costs)",
        "no plan",
        "2",
    ]
    assert records.gap_at((2, -80, None)) == math.inf


def test_a_bound_above_another_solvers_plan_is_a_fault():
    assert shop().contradictions() == ["the bound of SCIP alone (-90.00) is above the plan of clsc (-100.00)"]


def test_the_plot_is_drawn_from_saved_results(tmp_path):
    pytest.importorskip("matplotlib")
    from benchmarks.plot import plot

    records.save(tmp_path / "race.json", {"shop": shop()})
    plot(records.load(tmp_path / "race.json"), tmp_path / "gaps.svg")
    drawing = (tmp_path / "gaps.svg").read_text()
    assert all(text in drawing for text in ("shop *", "SCIP alone", "no plan"))
