"""Every shape can be written again from a seed, has a plan, and has the trade-off that it is there for."""

import subprocess
import sys

import pytest

import clsc_dsl
from benchmarks.generate import SHAPES, Shape, generate
from tests.cli.support import contents
from tests.helpers import ROOT

KINDS = {type(shape): name for name, shape in reversed(SHAPES.items())}.values()


def small(name, folder, scale=0.05):
    return generate(folder, SHAPES[name].scaled(scale), seed=1)


@pytest.mark.parametrize("name", KINDS)
def test_a_seed_fixes_the_data(name, tmp_path):
    def written(folder, seed):
        return contents(generate(tmp_path / folder / name, SHAPES[name].scaled(0.05), seed).parent)

    assert written("a", 1) == written("b", 1) != written("c", 2)


@pytest.mark.parametrize("name", [name for name in KINDS if not isinstance(SHAPES[name], Shape)])
@pytest.mark.slow
def test_each_shape_has_a_plan_and_no_doubtful_data(name, tmp_path):
    network = clsc_dsl.load(small(name, tmp_path, 0.02))
    assert not network.warnings
    first_plan = {"mip_max_improving_sols": 1}
    assert clsc_dsl.solve(network, method="direct", solver_options=first_plan).objective is not None


def test_the_carbon_cap_binds(tmp_path):
    spec = small("carbon", tmp_path, 0.1)
    capped, free = (clsc_dsl.solve(clsc_dsl.load(spec, set=change), gap=0) for change in ({}, {"carbon": None}))
    assert capped.objective > 1.005 * free.objective


def test_more_scenarios_leave_the_network_as_it_was(tmp_path):
    def written(count):
        flags = ["--only", "scenarios", "--scale", "0.05", "--scenarios", str(count)]
        subprocess.run([sys.executable, ROOT / "benchmarks/generate.py", str(count), *flags], cwd=tmp_path, check=True)
        folder = tmp_path / str(count) / "scenarios"
        assert (folder / "spec.yaml").read_text().count("probability") == count
        return (folder / "demand.csv").read_text()

    assert written(2) == written(7)
