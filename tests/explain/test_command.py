"""`clsc explain` on the depots of tests/cli/support.py: E and W cost 80, C alone 90, and C with either 100."""

import signal
from pathlib import Path

import pytest

import clsc_dsl
from tests.cli.support import FIXED, contents
from tests.study.conftest import loopback_cluster


@pytest.fixture
def solved(clsc, spec):
    clsc_dsl.solve(spec, gap=0).save("out")
    return contents("out")


def test_it_adds_to_the_results_resumes_and_goes_with_the_next_solve(clsc, spec, solved):
    first = clsc("explain", spec, "out", "--alternatives", 2, "--within", "25%", "--json")
    assert [each["objective"] for each in first.json["alternatives"]] == [90, 100]
    assert all(contents("out")[name] == data for name, data in solved.items() if name.name != ".clsc-files.json")
    assert Path("out/site_values.csv").read_text().startswith("echelon,site,open,change,status")
    assert "C in place of E" in Path("out/report.md").read_text()
    assert clsc("verify", spec, "out/alternatives/1").status == clsc("compare", "out", "out/alternatives/1").status == 0
    assert clsc_dsl.solve(spec, design="out/alternatives/1").objective == 90

    heard = []
    fewer = clsc_dsl.explain(spec, "out", alternatives=1, within=0.25, progress=heard.append)
    assert "without E" in first.err and not any("without" in state.note for state in heard)
    assert (len(fewer.alternatives), fewer.record.alternatives.proven) == (1, "cheapest")
    assert [path.name for path in Path("out/alternatives").iterdir()] == ["1"]
    assert clsc("report", "out").status == clsc("report", "out/alternatives/1").status == 0
    assert "C in place of E" in Path("out/report.md").read_text()
    assert "An alternative" in Path("out/alternatives/1/report.md").read_text()

    clsc_dsl.solve(spec, gap=0).save("out")
    assert contents("out").keys() == solved.keys()


def test_it_takes_the_changes_of_the_saved_run_and_refuses_other_inputs(clsc, spec):
    clsc_dsl.solve(clsc_dsl.load(spec, scale={FIXED: 2}), gap=0).save("out")  # C alone at 120; E alone at 150
    assert clsc("explain", spec, "out", "--json").json["site_values"][1]["swap_change"] == 30
    before = contents("out")
    spec.with_name("demand.csv").write_text("site,value\nE,10\nW,11\n")
    refused = clsc("explain", spec, "out")
    assert refused.status == 2 and "other inputs" in refused.err and contents("out") == before


def test_bad_flags_and_a_shared_design_are_refused(clsc, spec):
    plan = clsc_dsl.solve(spec)
    plan.summary["shared_design"] = True
    plan.save("out")
    assert "--scenario NAME --design DIR" in clsc("explain", spec, "out").err
    assert "such as 2%" in clsc("explain", spec, "out", "--alternatives", 1, "--within", 2).err


def test_no_time_and_ctrl_c_keep_what_there_is(clsc, spec):
    clsc_dsl.solve(spec, gap=0).save("out", {"explanation.json": b"{"})  # a damaged one is made anew
    none = clsc("explain", spec, "out", "--time-limit", 0, "--json").json
    assert none["status"] == "unfinished" and {row["status"] for row in none["site_values"]} == {"not_run"}
    with pytest.raises(KeyboardInterrupt):
        clsc_dsl.explain(spec, "out", progress=lambda state: state.done and signal.raise_signal(signal.SIGINT))
    assert Path("out/site_values.csv").read_text().count("not_run") == 4  # C, W and two swaps
    assert "without E" not in (rest := clsc("explain", spec, "out")).err and "without W" in rest.err


def test_on_a_cluster(spec, solved):
    with loopback_cluster(1) as cluster:
        found = clsc_dsl.explain(spec, "out", scheduler=cluster.scheduler_address)
    assert found.site_values["change"].tolist() == [40, 30, 40]
