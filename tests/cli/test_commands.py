"""Each command does what its help says, and scripts can rely on its output and exit status."""

import json
import subprocess
import sys
from pathlib import Path

import highspy
import pytest

from tests.cli.support import DEPOTS, FIXED, TOO_LITTLE, contents, write_depots
from tests.helpers import ROOT


def test_help_imports_no_numerical_library():
    """They take seconds to load, and help must be instant."""
    script = (
        "import sys; from clsc_dsl.cli import run; assert run(['--help']) == run(['solve', '--help']) == 0;"
        "print(sorted({'numpy', 'pandas', 'xarray', 'linopy', 'highspy', 'dask', 'scipy'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "sweep" in done.stdout and done.stdout.endswith("[]\n")


@pytest.mark.parametrize("command", ["", "compile", "sweep"])
def test_help_gives_a_flag_no_value(clsc, command):
    shown = clsc(*command.split(), "--help").out
    assert "Show this message" in shown and "bool" not in shown.lower()


def test_version(clsc):
    assert f'version = "{clsc("--version").out.split()[1]}"' in (ROOT / "pyproject.toml").read_text()


def test_schema_is_the_one_that_ships(clsc):
    assert clsc("schema").json == json.loads((ROOT / "schemas/clsc.schema.json").read_text())


def test_init_never_replaces_an_edited_starter(clsc):
    assert clsc("init", "demo").status == clsc("init", "demo").status == clsc("validate", "demo/spec.yaml").status == 0
    Path("demo/spec.yaml").write_text("mine")
    Path("demo/demand.csv").unlink()
    assert clsc("init", "demo").status == 2
    assert Path("demo/spec.yaml").read_text() == "mine" and not Path("demo/demand.csv").exists()


def test_validate_warns_of_a_spec_that_can_have_no_plan(clsc, spec):
    assert "5 sites, 1 product, 6 lanes" in clsc("validate", spec).out
    done = clsc("validate", spec, "--set", "flows.delivery.lanes=[[E, E]]", "--json")
    assert done.status == 0 and "W" in done.json["diagnosis"][0]["message"] and "warning" in done.err


def test_compile_writes_both_formats_and_the_names(clsc, spec):
    assert clsc("compile", spec, "--scale", f"{FIXED}=2").status == 0
    for name in ("spec.lp", "spec.mps"):
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(name)
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(120)
        assert set(highs.getLp().col_names_) <= {
            line.split(",")[0] for line in Path("spec.names.csv").read_text().splitlines()
        }


def test_compile_replaces_only_its_own_files_unless_told_to(clsc, spec):
    Path("spec.lp").write_text("mine")
    assert clsc("compile", spec).status == 2 and Path("spec.lp").read_text() == "mine"
    assert clsc("compile", spec, "-o", "spec.lp").status == clsc("compile", spec).status == 0
    assert clsc("compile", spec).status == 0


def test_solve_shows_the_sites_and_costs_and_says_where_the_rest_is(clsc, spec):
    done = clsc("solve", spec)
    words = " ".join(done.out.split())
    assert "depots 2 of 3 E, W" in words and "fixed 60.00 transport 20.00 total 80.00" in words
    assert str(Path("results/depots/report.html")) in words and Path("results/depots/report.html").is_file()
    assert "best plan" in done.err and "\x1b" not in done.err + done.out


def test_json_is_the_summary_and_nothing_else_even_if_the_solver_talks(clsc, spec):
    done = clsc("solve", spec, "--json", "--out", "out", "--solver-option", "output_flag=true")
    assert done.json == json.loads(Path("out/summary.json").read_text())
    assert done.json["objective"] == pytest.approx(80)


@pytest.mark.parametrize(
    ("flags", "status", "word"), [(["--set", TOO_LITTLE], 3, "infeasible"), (["--time-limit", 0], 4, "no_solution")]
)
def test_a_run_with_no_plan_says_so_and_keeps_the_earlier_one(clsc, spec, flags, status, word):
    clsc("solve", spec, "--out", "out")
    before = Path("out/flows.csv").read_bytes()
    done = clsc("solve", spec, "--out", "out", "--json", *flags)
    assert (done.status, done.json["status"], done.json["objective"]) == (status, word, None)
    assert "earlier-plan" in done.err and Path("out/earlier-plan/flows.csv").read_bytes() == before


def test_the_solve_section_gives_defaults_and_flags_win(clsc):
    spec = write_depots(DEPOTS + "solve: {gap: 0.05, time_limit: 90, method: decompose}")
    asked = clsc("solve", spec, "--json", "--gap", 0, "--formulation", "paper").json["solver"]
    assert [asked[key] for key in ("gap", "time_limit", "method", "formulation")] == [0, 90, "direct", "paper"]


def test_verify_uses_the_changes_of_the_solve_and_catches_a_spoilt_plan(clsc, spec):
    clsc("solve", spec, "--out", "out", "--scenario", "east", "--scale", f"{FIXED}=2", "--set", "carbon.price=1")
    assert clsc("verify", spec, "out").status == 0
    assert clsc("verify", spec, "out", "--scenario", "west").status == 1
    flows = Path("out/flows.csv")
    flows.write_text(flows.read_text().replace(",10.0,", ",9.0,"))
    done = clsc("verify", spec, "out", "--json")
    assert (done.status, done.json["status"]) == (1, "violated") and done.json["violations"]


def test_report_needs_only_the_saved_results(clsc, spec):
    clsc("solve", spec, "--out", "out")
    before = contents("out")
    spec.unlink()
    Path("out/report.md").unlink()
    Path("memo.txt.j2").write_text("cost {{ summary.objective | int }}")
    assert clsc("report", "out", "--xlsx", "--template", "memo.txt.j2").status == 0
    after = contents("out")
    assert after[Path("memo.txt")] == b"cost 80" and Path("results.xlsx") in after
    assert all(after[name] == before[name] for name in map(Path, ("report.md", "flows.csv", "summary.json")))


def test_design_keeps_the_sites_and_claims_no_more_than_that(clsc, spec):
    """With fixed costs doubled C alone is best, at 120. E and W then cost 140."""
    clsc("solve", spec, "--out", "today")
    done = clsc("solve", spec, "--design", "today", "--scale", f"{FIXED}=2")
    assert "140.00 EUR, proven the best with the facilities of today" in done.out


def test_names_stay_text_in_the_terminal(clsc):
    done = clsc("solve", write_depots(DEPOTS.replace("name: Depots", "name: '[/bold] :smile: [red]x'")))
    assert "[/bold] :smile: [red]x: optimal" in done.out
