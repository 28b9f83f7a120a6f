"""The parts of the decomposition. A final solve of the whole model would hide their faults, so each is tried alone."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.generate import Shape, generate
from clsc_dsl.model import compile_model
from clsc_dsl.plan import verify
from clsc_dsl.solve.decompose import ladder, schedule
from clsc_dsl.solve.decompose.cuts import PathCuts
from clsc_dsl.solve.decompose.level import Level
from clsc_dsl.solve.decompose.planner import Planner
from clsc_dsl.solve.decompose.program import Program, restrict, without_lane_binaries
from clsc_dsl.solve.decompose.sifting import SiftedLP
from clsc_dsl.solve.layout import Sites, tag
from clsc_dsl.solve.search import Search, holds
from tests.helpers import load, solve
from tests.random_specs import random_spec
from tests.test_properties import SEEDS


def program_of(network):
    compiled, sites = compile_model(network), Sites()
    extracted = compiled._extract()
    columns = tag(compiled._assembly.columns, extracted.column_labels, sites)
    rows = tag(compiled._assembly.rows, extracted.row_labels, sites)
    return Program(extracted.matrix, columns, rows, sites.is_customer)


def optimum_of(matrix, relaxed=False):
    """By HiGHS alone: the value, infinite if there is no solution, and the solution."""
    highs = replace(matrix, integer=matrix.integer & (not relaxed)).to_highs(mip_rel_gap=0.0)
    highs.run()
    found = highs.getModelStatus().name == "kOptimal"
    return highs.getObjectiveValue() if found else math.inf, np.array(highs.getSolution().col_value)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return load(generate(tmp_path_factory.mktemp("network"), Shape(3, 6, 10, 2, fixed=3.0), seed=2))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_level_and_no_cut_excludes_the_optimal_plan(seed, monkeypatch):
    monkeypatch.setattr(ladder, "_pooling_pays", lambda program: (program.lane >= 0).any())
    network = load(random_spec(seed))
    whole = program_of(network)
    optimum, x = optimum_of(whole.matrix)
    relaxed, kept = without_lane_binaries(whole)
    rungs = list(ladder.ladder(relaxed, network.horizon))
    images = [x[kept]]
    for rung in reversed(rungs[1:]):
        images.insert(0, rung.image @ images[0])
    search, level = Search(whole.matrix, 0.0, math.inf), None
    for rung, image in zip(rungs, images, strict=True):
        level = Level(rung, search, Planner(whole, np.ones(len(x)), search), level)
        list(level.explore(20, patient=True))
        if search.verdict:
            assert optimum == math.inf
            return
        if optimum < math.inf:
            assert (level.lp.matrix.a @ image <= level.lp.matrix.row_upper + 1e-4).all()
            assert (level.lp.matrix.a @ image >= level.lp.matrix.row_lower - 1e-4).all()
            assert rung.program.matrix.cost @ image <= optimum + 1e-6 * abs(optimum) + 1e-5
    assert -math.inf < search.bound <= optimum + 1e-6 * abs(optimum) + 1e-5


@pytest.mark.parametrize("interior", [False, True])
def test_sifting_gives_true_bounds_on_its_way_to_the_optimum_of_the_whole_program(network, interior):
    program, _ = without_lane_binaries(program_of(network))
    program = next(ladder.ladder(program, network.horizon)).program
    lp = SiftedLP(program, Search(program.matrix, 0.0, math.inf), program.cheapest(1), interior=interior)
    steps = [lp.step(1e-8, vertex=False)]
    while not steps[-1][1]:
        steps.append(lp.step(1e-8, vertex=False))
    assert len(steps) > 1 and len(lp.columns) < len(lp.x)
    assert lp.value == pytest.approx(optimum_of(program.matrix, relaxed=True)[0])
    assert max(bound for bound, _ in steps) <= lp.value + 1e-4


def test_sifting_finds_the_lanes_without_which_there_is_no_solution():
    """Each plant can supply 10, so 25 needs the three cheapest: 10 + 20 + 5 × 3."""
    spec = """
        products: [p]
        echelons:
          plants: {sites: [A, B, C, D], supply: {products: [p], max: 10}}
          towns: {kind: customer, sites: [X], demand: 25}
        flows:
          out: {from: plants, to: towns, products: [p], cost: {by: from, values: {A: 1, B: 2, C: 3, D: 4}}}
    """
    program = program_of(load(spec))
    assert SiftedLP(program, Search(program.matrix, 0.0, math.inf), program.cheapest(1)).solve(0.0) == pytest.approx(45)


def test_a_path_cut_makes_a_plant_pay_in_full_for_the_town_that_it_serves():
    """Each plant's depot serves one of two equal towns. Linked by total demand alone, each plant is half open."""
    spec = """
        products: [p]
        echelons:
          plants: {sites: [A, B], fixed_cost: 100, supply: {products: [p]}}
          depots: {sites: [A, B]}
          towns: {kind: customer, sites: [A, B], demand: 10}
        flows:
          trunk: {from: plants, to: depots, products: [p], lanes: [[A, A], [B, B]]}
          out: {from: depots, to: towns, products: [p], lanes: [[A, A], [B, B]]}
    """
    program = program_of(load(spec))
    lp = SiftedLP(program, Search(program.matrix, 0.0, math.inf), program.cheapest(2))
    assert lp.solve() == pytest.approx(100, rel=1e-3)
    lp.add_cuts(PathCuts(program).violated_by(lp.x))
    assert lp.solve() == pytest.approx(200)


def test_a_restricted_program_has_the_optimum_of_the_whole_with_the_same_columns_fixed(network):
    whole = program_of(network)
    fixed = whole.columns.of_kind("open", "served", "constant")
    part, columns = restrict(whole, ~fixed, np.ones(len(fixed)))
    value, x = optimum_of(part.matrix, relaxed=True)
    expected, _ = optimum_of(replace(whole.matrix, lower=np.where(fixed, 1.0, 0.0)), relaxed=True)
    plan = np.ones(len(fixed))
    plan[columns] = x
    assert value == pytest.approx(expected) and holds(whole.matrix, plan, 1e-5)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_network_with_lane_minimums_is_solved_without_the_whole_model(network, threads, monkeypatch):
    monkeypatch.setattr(schedule, "solve_direct", lambda *_: pytest.fail("the whole model was handed to HiGHS"))
    plan = solve(network, gap=0.02, threads=threads)
    assert (plan.status, plan.summary["solver"]["method"]) == ("optimal", "decompose")
    assert plan.gap <= 0.02 and verify(network, plan) == []


def test_one_thread_gives_the_same_plan_every_time(network):
    first, second = (solve(network, gap=0.02, threads=1) for _ in range(2))
    assert first.tables["flows"].equals(second.tables["flows"])
