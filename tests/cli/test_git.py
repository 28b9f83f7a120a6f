"""Specs in git: starting one, checking several, and the pre-commit hook."""

import shutil
import subprocess
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from clsc_dsl.spec import load_spec
from tests.cli.support import DEPOTS, write_depots
from tests.helpers import ROOT, SPECS

needs_git = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")

OTHER_TOOLS = {
    ".yamllint.yaml": "extends: default\nrules: {}\n",
    "ci.yml": "clsc:\n  script: clsc solve spec.yaml\n",
    "tsconfig.json": '{"extends": "./base.json", "compilerOptions": {}}',
    "chart.yaml": "{{ if x }}\n  extends: [",
    "studies.yaml": "studies: {rent: {scale: {echelons.*.fixed_cost: [1, 2]}}}",
}


def git(*arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    return subprocess.run(["git", *identity, *arguments], capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("name", sorted(path.parent.name for path in SPECS.glob("*/spec.yaml")))
def test_each_example_is_whole_where_init_puts_it(clsc, name):
    assert clsc("init", "mine", "--example", name).status == 0
    copy = load_spec("mine/spec.yaml")
    assert not copy.problems and copy.inputs_hash == load_spec(SPECS / name / "spec.yaml").inputs_hash


def test_an_unknown_example_lists_the_known_ones(clsc):
    done = clsc("init", "mine", "--example", "../specs/glass")
    assert done.status == 2 and "forward, glass" in done.err and not Path("mine").exists()


@needs_git
def test_init_keeps_results_out_of_git_and_leaves_a_gitignore_alone(clsc):
    git("init")
    clsc("init")
    Path("results/demo").mkdir(parents=True)
    for name in ("results/demo/flows.csv", "spec.lp", "spec.mps", "spec.names.csv"):
        Path(name).touch()
    assert git("ls-files", "--others", "--exclude-standard").split() == [".gitignore", "demand.csv", "spec.yaml"]
    Path(".gitignore").write_text("mine")
    assert "add the line results/" in clsc("init").err and Path(".gitignore").read_text() == "mine"


def test_several_specs_are_all_checked(clsc, spec):
    bad = write_depots(DEPOTS.replace("fixed_cost: 30", "fixed_cost: -1"), "bad")
    done = clsc("validate", bad, "missing.yaml", spec)
    assert done.status == 2 and f"{spec} is valid" in done.out and f"{bad}:8" in done.err and "2 of 3" in done.err
    found = clsc("validate", bad, spec, "--json").json
    assert [found["status"], *(each["status"] for each in found["specs"])] == ["error", "error", "valid"]
    assert clsc("validate", spec, spec).status == 0 and clsc("validate").status == 2


@needs_git
def test_the_hook_checks_the_specs_that_a_commit_touches(clsc, spec):
    (hook,) = YAML(typ="safe").load(ROOT / ".pre-commit-hooks.yaml")

    def checked(*files):
        found = clsc(*hook["entry"].split()[1:], *files, "--json").json["specs"]
        return {" ".join(filter(None, (each["spec"], each["scenario"], each["status"]))) for each in found}

    boom = "extends: depots/spec.yaml\nscenarios: {boom: {set: {echelons.markets.demand.table: boom.txt}}}"
    ours = {"child.yml": boom, "boom.txt": "site,value\nNowhere,1\n", "base.yaml": "clsc: 1\nproducts: [box]"}
    ours["apart.yaml"] = "extends: base.yaml\nechelons: {depots: {sites: [A], supply: {products: [box]}}}"
    for name, text in (OTHER_TOOLS | ours).items():
        Path(name).write_text(text)
    git("init")
    git("add", ".")
    git("commit", "-m", "Start")
    assert checked(*OTHER_TOOLS) == checked() == set()
    assert checked("depots/demand.csv") == {"depots/spec.yaml valid", "child.yml valid"}
    assert checked("boom.txt") == {"child.yml valid", "child.yml boom error"}
    assert checked("base.yaml") == {"apart.yaml valid"}
    git("mv", "depots/demand.csv", "depots/sales.csv")
    assert checked("depots/sales.csv") == {"depots/spec.yaml error", "child.yml error"}
    git("reset", "--hard")
    spec.write_text(DEPOTS + "  broken: [")
    assert checked(spec) == {"depots/spec.yaml error", "child.yml error"}
