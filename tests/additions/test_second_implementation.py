"""The second implementation finds each optimum derived by hand, and the random specs give it every key to work on."""

import random

import pytest

from tests import restated
from tests.additions.cases import CASES
from tests.random_specs import random_spec
from tests.reference import reference_optimum


def near(optimum, factor=1):
    return optimum if isinstance(optimum, str) else pytest.approx(factor * optimum, 1e-7, 1e-5)


@pytest.mark.parametrize("name", CASES)
def test_it_finds_the_optimum_derived_by_hand(name):
    spec, optimum = CASES[name]
    assert reference_optimum(spec) == near(optimum)


@pytest.mark.parametrize("seed", [0, 2])
def test_a_restated_spec_has_the_same_optimum(seed):
    spec, dice = random_spec(seed, additions=True), random.Random(seed)
    other = restated.in_other_units(restated.in_other_distances(spec), lambda: dice.uniform(0.5, 2))
    other = restated.renamed_and_reordered(restated.in_other_money(other, 3), dice)
    assert reference_optimum(other) == near(reference_optimum(spec), 3)


def test_the_generator_uses_every_key():
    def paths(value, path=""):
        if not isinstance(value, dict):
            return {f"{path}={value}"}
        return {path, *(found for key, item in value.items() for found in paths(item, f"{path}.{key}"))}

    used = " ".join(set().union(*(paths(random_spec(seed, additions=True)) for seed in range(100))))
    wanted = """time.years existing residual_value expansion.supply.max expansion.production.cost expansion.throughput
        expansion.storage.operating_cost fixed_cost.values.y1 demand.times demand.values.q1 =unlimited distance=mi
        circuity volume vehicle.capacity vehicle.cost_per_distance vehicle.emissions_per_distance penalty per.each
        per.of per.where of=open of=bought of=runs of=shipped of=stock of=disposed of=unmet of=emissions of=cost
        where.site where.from where.to where.product where.macro where.micro where.kind where.max_distance"""
    assert [path for path in wanted.split() if path not in used] == []
