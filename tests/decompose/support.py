"""Programs for the tests of the method's parts, and their optima by HiGHS alone."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from clsc_dsl.model import Built, compile_model
from clsc_dsl.solve.decompose.program import Program
from clsc_dsl.solve.decompose.relax.ladder import Rung
from clsc_dsl.solve.decompose.relax.relaxation import Accuracy, Relaxation
from clsc_dsl.solve.layout import Sites, tag
from clsc_dsl.solve.thresholds import Thresholds
from tests import test_properties as properties
from tests.helpers import load
from tests.random_specs import awkward_spec, random_spec
from tests.test_properties import SEEDS

EXACT = Accuracy(share=1e-6, iterations=20_000)


def program_of(source):
    """Of a compiled model, or of anything that `load` takes."""
    compiled, sites = source if isinstance(source, Built) else compile_model(load(source)), Sites()
    extracted = compiled.extract()
    columns = tag(compiled.columns, extracted.column_labels, sites)
    rows = tag(compiled.rows, extracted.row_labels, sites)
    return Program(extracted.matrix, columns, rows, sites.is_customer)


def relaxation_of(program):
    return Relaxation(program, lambda: None, thresholds=Thresholds(product_cuts=1))


def optimum_of(matrix, relaxed=False):
    """The value, infinite if there is no optimum, and the solution."""
    highs = replace(matrix, integer=matrix.integer & (not relaxed)).to_highs(mip_rel_gap=0.0)
    highs.run()
    found = highs.getModelStatus().name == "kOptimal"
    return highs.getObjectiveValue() if found else math.inf, np.array(highs.getSolution().col_value)


def with_cuts(relaxation, rounds, accuracy=EXACT):
    """The bound before each round of cuts and after the last, and all the cuts that were found."""
    start, bounds, cuts = None, [], []
    for _ in range(rounds + 1):
        solution = relaxation.solve(relaxation.box, accuracy, start)
        bounds.append(solution.bound)
        if solution.bound == math.inf:
            break
        new = relaxation.cuts_against(solution)
        start, cuts = solution.start(new), cuts + new
    return bounds, cuts


def going_concern(seed):
    return random_spec(seed, additions=True)


CASES = [(random_spec, seed) for seed in SEEDS] + [(awkward_spec, seed) for seed in list(SEEDS)[::3]]
CASES += [(going_concern, seed) for seed in SEEDS]
cases = pytest.mark.parametrize(("kind", "seed"), CASES)


@cache
def case(kind, seed):
    """The program, its optimum and plan by HiGHS, and every kind of rung, whether or not it would pay."""
    compiled = properties.compiled(seed, "tight", kind)
    if compiled.ray is not None:
        pytest.skip("the spec is unbounded")
    whole, horizon = program_of(compiled), compiled.network.horizon
    optimum, x = optimum_of(whole.matrix)
    if optimum == math.inf:
        pytest.skip("the spec has no optimum")
    macro, micro = np.divmod(np.arange(horizon.length), len(horizon.micro))
    last = (macro == macro.max()) * 1
    groupings = [None, (last, last), (last * len(horizon.micro) + micro, last), (macro % 2, macro % 2)]
    pools = [(False, False), (True, False), (True, True)] if (whole.lane >= 0).any() else [(False, False)]
    return whole, optimum, x, [Rung(0, groups, *pool) for groups in groupings for pool in pools]
