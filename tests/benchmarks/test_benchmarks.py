"""The benchmark compares like with like, and can be rerun from a seed."""

import subprocess
import sys

import highspy
import pytest

from benchmarks.generate import Shape, generate
from benchmarks.pyomo_peer import write_lp
from clsc_dsl.model import compile_model
from tests.helpers import ROOT, load


def read(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs


@pytest.mark.parametrize("shape", [Shape(2, 2, 3, 2), Shape(1, 2, 2, 2, seasons=True)])
@pytest.mark.slow
def test_the_pyomo_peer_writes_the_same_model(shape, tmp_path):
    spec = generate(tmp_path, shape, seed=1)
    compile_model(load(spec)).write(tmp_path / "ours.lp")
    write_lp(spec, tmp_path / "peer.lp")
    ours, peer = read(tmp_path / "ours.lp"), read(tmp_path / "peer.lp")
    assert ours.getObjectiveValue() == pytest.approx(peer.getObjectiveValue(), rel=1e-6)
    assert ours.getNumCol() == peer.getNumCol()
    assert ours.getNumNz() == pytest.approx(peer.getNumNz(), rel=0.02)


@pytest.mark.slow
def test_the_runner_prints_a_row_for_each_spec(tmp_path):
    generate(tmp_path / "tiny", Shape(1, 1, 2, 1), seed=1)
    command = [sys.executable, "benchmarks/run.py", "solve", tmp_path, "--", "--gap", "0"]
    *_, row = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.splitlines()
    cells = [cell.strip() for cell in row.split("|")]
    assert (cells[1], cells[3], cells[6]) == ("tiny", "optimal", "0.00%")
