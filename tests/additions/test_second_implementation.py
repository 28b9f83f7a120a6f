"""The second implementation finds each optimum derived by hand, and the random specs give it every key to work on."""

import random

import pytest

from tests import restated
from tests.additions.cases import CASES
from tests.helpers import variant
from tests.random_specs import random_spec
from tests.reference import build, by_enumeration, by_indicators, reference_optimum

ONE_LANE = """
    products: [p, back]
    echelons:
      plants: {sites: [P], supply: {products: [p], cost: 1}}
      towns: {kind: customer, sites: [T], demand: {by: product, values: {p: 10}}}
    flows:
      out: {from: plants, to: towns, products: [p]}
"""

LATE_DEMAND = """
        time: {macro: 2, micro: 2, years: [1, 4]}
        echelons.plants.supply.cost: {by: macro, values: [2, 9]}
        echelons.towns.demand: {by: [product, macro], values: {p: [0, 10]}}
"""

CHANGES = {
    # The first year buys for all four that follow, and stores it or has it under way: 40 × 2.
    "stock is shared among like years": (LATE_DEMAND + "        echelons.plants.storage: {}", 80),
    "so are shipments": (LATE_DEMAND + "        flows.out.time: 1", 80),
    # Three years need 30, of which 12 are there.
    "initial stock is there once": (
        "{time.years: 3, echelons.plants.storage.initial: {by: product, values: {p: 12}}}",
        18,
    ),
    # What left in the cheap last period of the second year would never arrive, so both years pay 10 × 5.
    "nothing is under way at the end": (
        "{time: {micro: 2, years: 2}, flows.out.time: 1, echelons.plants.supply.cost: {by: micro, values: [5, 1]}}",
        100,
    ),
    # Four years buy 40. The returns of the first three appear, and are left: 3 × 5 × 3.
    "the last year's returns never appear": (
        """
        time.years: 4
        bom.use: {at: towns, inputs: {p: 2}, outputs: {back: 1}, time: 1}
        echelons.towns.uncollected_cost: 3
        """,
        85,
    ),
    # Five years buy 50. One year is 4 over, which is paid five times at 2. All years are 44 over, which is paid once.
    "a rule counts one year": ("{time.years: 5, rules.r: {of: bought, each: macro, max: 6, penalty: 2}}", 90),
    "or all years": ("{time.years: 5, rules.r: {of: bought, each: macro, max: 6, penalty: 2, all_years: true}}", 138),
    # Five years buy 50, less 3 of residual value. One year's 10, less that 3, is 1 over, which is paid five times at 2.
    "a rule on cost may count one year": (
        """
        time.years: 5
        echelons.plants.residual_value: 3
        rules.r: {of: cost, each: macro, max: 6, penalty: 2, all_years: false}
        """,
        57,
    ),
    # P has no stock of `back`, so no rule holds for it. It keeps 3 of p, on top of the 10 that it sends.
    "no stock of what is never handled": (
        "{echelons.plants.storage: {}, rules.r: {of: stock, each: product, min: 3, penalty: 100}}",
        13,
    ),
    # One vehicle takes all 10, and a second may not go empty. So the rule is missed by 7, at 3: 10 + 7 + 21.
    "no empty vehicle meets a rule": (
        """
        flows.out.vehicle: {capacity: 10, cost: 7}
        rules.r: {of: cost, where: {kind: transport}, min: 14, penalty: 3}
        """,
        38,
    ),
    # 30 are added for both scenarios, at 2. They buy 10 and 30: 60 + 0.75 × 10 + 0.25 × 30.
    "scenarios share what is added": (
        """
        echelons.plants: {supply.max: 0, expansion.supply.cost: 2}
        scenarios: {low: {probability: 0.75}, high: {probability: 0.25, scale: {echelons.towns.demand: 3}}}
        """,
        75,
    ),
}


def near(optimum, factor=1):
    return optimum if isinstance(optimum, str) else pytest.approx(factor * optimum, 1e-7, 1e-5)


@pytest.mark.parametrize("name", [*CASES, *CHANGES])
def test_both_methods_find_the_optimum_derived_by_hand(name):
    spec, optimum = CASES[name] if name in CASES else (variant(ONE_LANE, CHANGES[name][0]), CHANGES[name][1])
    model = build(spec, stochastic="scenarios" in spec)
    assert (by_enumeration(model), by_indicators(model)) == (near(optimum), near(optimum))


@pytest.mark.parametrize("method", [by_enumeration, by_indicators])
def test_both_methods_tell_a_large_profit_from_an_endless_one(method):
    yard = {"sites": ["A"], "fixed_cost": 1e6, "disposal": {"products": ["p"], "cost": -3}}
    spec = {"products": ["p"], "echelons": {"yards": yard | {"supply": {"products": ["p"], "cost": 2}}}, "flows": {}}
    assert method(build(spec)) == "unbounded"
    spec["echelons"]["yards"] = yard | {"fixed_cost": 1, "supply": {"products": ["p"], "cost": 2, "max": 50000}}
    assert method(build(spec)) == pytest.approx(1 - 50000)


def test_enumeration_declines_a_model_with_too_many_designs():
    assert by_enumeration(build(variant(ONE_LANE, {"echelons.plants.sites": list("ABCDEFGHIJKLM")}))) is None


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
