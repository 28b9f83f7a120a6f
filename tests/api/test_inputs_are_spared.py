"""Nothing that writes replaces a file that the spec reads, and an edited result is never moved in silence."""

import shutil
from pathlib import Path

import pytest

from clsc_dsl import ClscError, compare, compile, load_plan, report, solve
from tests.cli.support import DEPOTS, FIXED, contents, write_depots

FED_BACK = "{table: TABLE, column: delivered, ignore: [demand]}"


@pytest.mark.parametrize("table", ["../out/demand.csv", "link.csv", "linked/demand.csv"])
def test_a_result_that_has_become_an_input(clsc, spec, table):
    """clsc wrote the file, so the list of its own files would let it go."""
    solve(spec).save("out")
    Path("depots/link.csv").symlink_to("../out/demand.csv")
    Path("depots/linked").symlink_to("../out")
    Path("alias").symlink_to("out")
    write_depots(DEPOTS.replace("{table: demand.csv}", FED_BACK.replace("TABLE", table)))
    plan, before = solve(spec), contents("out")
    for line in ("solve --out out", "solve --out alias", "solve --stochastic --out out"):
        done = clsc(*line.split(), spec)
        assert done.status == 2 and "demand.csv is an input" in done.err and "best plan" not in done.err
    plan.save("deep/down")
    report("deep/down")
    for write in (
        plan.save,
        load_plan("deep/down").save,
        lambda out: report("deep/down", out),
        lambda out: solve(spec, scenario="east", out=out),
    ):
        with pytest.raises(ClscError, match="is an input"):
            write("alias")
    assert contents("out") == before


def test_a_table_of_a_scenario_that_is_not_chosen_and_the_runs_of_a_sweep(clsc, spec, cluster):
    line = ["sweep", spec, "--set", f"{FIXED}=30", "--out", "out", "--scheduler", cluster.scheduler_address]
    clsc(*line)
    (table,) = Path("out").glob("runs/*/demand.csv")
    write_depots(DEPOTS + f"  again: {{set: {{echelons.markets.demand.table: ../{table}}}}}\n")
    before = contents("out")
    assert "is an input" in clsc(*line, "--gap", 0).err and contents("out") == before


def test_model_files_a_schema_and_a_comparison(clsc, spec):
    plan = solve(spec)
    compare(plan, plan, out="both")
    shutil.copy("depots/demand.csv", "both/report.md")
    shutil.copy("depots/demand.csv", "demand.lp")
    Path("spec.mps").symlink_to(spec)
    Path("spec.json").write_text('{"extends": "depots/spec.yaml"}')
    odd = solve(spec, set={"echelons.markets.demand.table": "../both/report.md"})
    before, model = contents("."), compile(spec)
    assert "is an input" in clsc("compile", spec, "-o", "new.lp", "-o", "spec.mps").err
    assert "is an input" in clsc("compile", spec, "-o", "demand.lp", "--set", "*.*.demand.table=../demand.lp").err
    assert "is a spec" in clsc("schema", "-o", "spec.json").err
    for write in (lambda: model.write_names("depots/demand.csv"), lambda: compare(plan, odd, out="both")):
        with pytest.raises(ClscError, match="is an input"):
            write()
    assert contents(".") == before


def test_an_edited_result_is_set_aside_aloud(clsc, spec):
    plan = solve(spec)
    plan.save("out")
    Path("out/flows.csv").write_text("mine")
    done = clsc("solve", spec, "--out", "out", "--json")
    assert "warning: out/flows.csv had been edited, so it is kept as out/flows.edited.csv.\n" in done.err
    Path("out/flows.csv").write_text("mine too")
    with pytest.warns(UserWarning, match="flows.edited-2.csv"):
        plan.save("out")
    assert Path("out/flows.edited.csv").read_text() == "mine"
