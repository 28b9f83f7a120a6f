"""Any solver must read the written files and find the optimum that clsc does."""

import csv
import re
import shutil
import subprocess
import sys

import highspy
import numpy as np
import pyscipopt
import pytest

from clsc_dsl.errors import ClscError
from clsc_dsl.model import compile_model
from clsc_dsl.model.names import tokens
from tests.helpers import FORMULATIONS, ROOT, SPECS, load, variant
from tests.rules.bases import CHAIN

AWKWARD = ["DC-1", "DC 1", "dc_1", "a:b", "Évora", "東京", "大阪", "=1+1", "e9", "inf", "x" * 300, "x" * 301, "a\nb"]

# The first plant is cheapest: 10 + 5 × (1 + 2) = 25 to serve the near town. The far one would cost 5 × 101, so it is
# left out for 40. The existing depot adds 7, whatever happens. In all: 72, of which 47 are constants.
SPEC = {
    "time": {"macro": ["2027 H1"], "micro": ["<1>"]},
    "products": ["good & [fine]"],
    "echelons": {
        "the plants": {
            "sites": AWKWARD,
            "fixed_cost": {"by": "site", "values": {"DC-1": 10}, "default": 11},
            "supply": {"products": ["good & [fine]"], "cost": 1},
        },
        "depots": {"sites": ["End"], "open": ["End"], "fixed_cost": 7},
        "towns": {"kind": "customer", "sites": ["near", "far"], "demand": 5, "exclusion_cost": 40},
    },
    "flows": {
        "subject to": {
            "from": "the plants",
            "to": "towns",
            "products": ["good & [fine]"],
            "cost": {"by": "to", "values": {"near": 2, "far": 100}},
            "min": 1,
        }
    },
}


def in_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else "no optimum"


def in_scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else "no optimum"


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=True).stdout


def in_cbc(path):
    log = run("cbc", path, "solve", "solution", path.with_suffix(".sol"))
    assert "###" not in log, log  # how CBC reports a name that it does not accept
    first = path.with_suffix(".sol").read_text().splitlines()[0]
    return float(first.split()[-1]) if first.startswith("Optimal") else "no optimum"


def in_glpk(path):
    run("glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "-o", path.with_suffix(".sol"))
    text = path.with_suffix(".sol").read_text()
    return float(re.search(r"total_cost = (\S+)", text)[1]) if re.search(r"Status:.* OPTIMAL", text) else "no optimum"


READERS = pytest.mark.parametrize("read", [in_highs, in_scip, in_cbc, in_glpk])
SUFFIXES = pytest.mark.parametrize("suffix", [".lp", ".mps"])


@READERS
@SUFFIXES
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_every_reader_finds_the_optimum_with_its_constants_whatever_the_labels(read, suffix, formulation, tmp_path):
    compile_model(load(SPEC), formulation=formulation).write(path := tmp_path / f"model{suffix}")
    assert read(path) == pytest.approx(72)


@READERS
@SUFFIXES
def test_a_row_without_variables_that_cannot_hold_stays_in_the_file(read, suffix, tmp_path):
    """With no flow to deliver on, the service target reads 0 ≥ 5, which linopy would drop."""
    spec = {**SPEC, "products": ["good & [fine]", "other"], "targets": {"service_level": 0.5}}
    spec["flows"] = {"idle": {"from": "the plants", "to": "depots", "products": ["other"]}}
    compile_model(load(spec)).write(path := tmp_path / f"model{suffix}")
    assert read(path) == "no optimum"


@SUFFIXES
def test_numbers_keep_every_digit(suffix, tmp_path):
    cost, demand = 0.1 + 0.2, 1e7 / 3
    changes = {"echelons.the plants.supply.cost": repr(cost), "echelons.towns.demand": repr(demand)}
    compile_model(load(SPEC, set=changes)).write(path := tmp_path / f"model{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    assert cost in list(highs.getLp().col_cost_)
    assert -demand in list(highs.getLp().a_matrix_.value_)


def test_the_same_spec_gives_the_same_bytes_in_another_process(tmp_path):
    """String hashes differ between processes, so any order taken from a set would show."""
    spec = SPECS / "batteries" / "spec.yaml"
    here = compile_model(load(spec))
    other = [word for name in ("there.lp", "there.mps") for word in ("-o", tmp_path / name)]
    subprocess.run([sys.executable, "-m", "clsc_dsl", "compile", spec, *other], cwd=ROOT, check=True)
    for suffix in (".lp", ".mps"):
        here.write(tmp_path / f"here{suffix}")
        assert (tmp_path / f"here{suffix}").read_bytes() == (tmp_path / f"there{suffix}").read_bytes()


def test_the_names_table_leads_from_each_name_back_to_its_labels(tmp_path):
    compiled = compile_model(load(SPEC))
    compiled.write(tmp_path / "model.lp")
    compiled.write_names(tmp_path / "names.csv")
    with open(tmp_path / "names.csv", newline="", encoding="utf-8") as stream:
        table = {row["name"]: row for row in csv.DictReader(stream)}
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    assert sorted(table) == sorted([*highs.getLp().col_names_, *highs.getLp().row_names_])
    row = table["shipped.subject_to.Evora.far.good_fine.2027_H1.1"]
    labels = [row[field] for field in ("owner", "from", "to", "product", "macro", "micro")]
    assert labels == ["subject to", "Évora", "far", "good & [fine]", "2027 H1", "<1>"]
    assert table["open.the_plants.1_1"]["site"] == "'=1+1"


def test_the_table_of_names_guards_a_formula_after_a_separator(tmp_path):
    spec = variant(CHAIN, """
        echelons.markets.sites: ["a;=1+1", "b; @SUM(1)"]
    """)  # fmt: skip
    compile_model(load(spec)).write_names(tmp_path / "names.csv")
    with open(tmp_path / "names.csv", newline="", encoding="utf-8") as stream:
        assert {row["to"] for row in csv.DictReader(stream)} == {"", "a;'=1+1", "b;' @SUM(1)"}


def test_tokens_are_distinct_even_where_a_label_looks_like_a_numbered_one():
    assert tokens(["a b", "a_b_2", "a-b", "A+B", "?"], 8) == ["a_b", "a_b_2", "a_b_3", "A_B_4", "x"]


@READERS
@SUFFIXES
def test_what_the_user_adds_is_written_too(read, suffix, tmp_path):
    """A whole number of at least 1.5 second plants means two plants beside the first: 72 + 2 × 11."""
    compiled = compile_model(load(SPEC))
    model = compiled.model
    extra = model.add_variables(lower=-np.inf, name="extra plants", integer=True)
    model.add_constraints(extra >= 1.5)
    model.add_constraints(model.variables["open[the plants]"].sum() - extra >= 1)
    compiled.write(path := tmp_path / f"model{suffix}")
    assert read(path) == pytest.approx(94)


def test_a_write_that_fails_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    (path := tmp_path / "model.lp").write_text("earlier")

    def disk_full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("clsc_dsl.model.files._lines", disk_full)
    with pytest.raises(ClscError, match="No space left"):
        compile_model(load(SPEC)).write(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("model.lp", "earlier")]
