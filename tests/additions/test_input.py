"""Bad input to the keys of a going concern gets its place, its cause and a mend."""

import pytest

from clsc_dsl.errors import SpecError
from tests.helpers import load, variant
from tests.rules.bases import CHAIN

BASE = variant(CHAIN, "{time.macro: 2, flows.delivery.lanes: [[A, M]]}")
FILES = {
    "shipped.csv": "from,to,value\nA,M,10\nB,M,3\n",
    "plants.csv": "site,size,status\nA,small,owned\nB,large,candidate\n",
    "demand.csv": "site,macro,micro,value\nM,1,1,Unlimited\nM,2,1,4\nM,2,2,5\n",
}
SIZES = "sizes: {small: {}, large: {}}"


@pytest.mark.parametrize(
    ("changes", "path", "words"),
    [
        ("rules.r: {of: stock, max: 1}", "rules.r.of", "selects nothing"),
        ("rules.r: {of: shipped, where: {from: B}, max: 1}", "rules.r.where", "selects nothing"),
        ("rules.r: {of: cost, where: {kind: closing}, max: 1}", "rules.r.where.kind", "selects nothing"),
        ("rules.r: {of: open, each: product, max: 1}", "rules.r.each", "no index 'product'"),
        ("rules.r: {of: shipped, where: {site: A}, max: 1}", "rules.r.where.site", "no index 'site'"),
        ("rules.r: {of: shipped, where: {max_distance: 9}, max: 1}", "rules.r.where.max_distance", "needs distances"),
        ("rules.r: {of: shipped, at: plants, max: 1}", "rules.r.at", "not a flow"),
        ("rules.r: {of: shipped}", "rules.r", "no limit"),
        ("rules.r: {of: shipped, min: 3, max: 1}", "rules.r.min", "above max"),
        ("rules.r: {of: shipped, max: {by: macro, values: [1, 2]}}", "rules.r.max.by", "under `each`"),
        ("rules.r: {of: shipped, per: {each: to}, max: 1}", "rules.r.per.each", "the rule does not"),
        ("rules.r: {of: shipped, at: delivery, per: {of: bought}, max: 1}", "rules.r.per", "takes `at` from its rule"),
        ("flows.delivery.volume: {table: shipped.csv}", "flows.delivery.volume", "row 3"),
        ("flows.delivery.vehicle.capacity: 0", "flows.delivery.vehicle.capacity", "not above 0"),
        ("time.years: [2027, 2028]", "time.years", "how many years"),
        ("time.years: 2.5", "time.years", "whole number of years"),
        ("echelons.plants: {existing: [A], closed: [A]}", "echelons.plants.closed", "0 will do"),
        (f"echelons.plants: {{existing: [A], {SIZES}}}", "echelons.plants.existing", "{A: small}"),
        ("echelons.plants.supply.max: unlimited", "echelons.plants.supply.max", "Only `demand`"),
    ],
)
def test_an_error(changes, path, words):
    with pytest.raises(SpecError) as caught:
        load(variant(BASE, changes), FILES)
    (problem,) = caught.value.problems
    assert (problem.path, bool(problem.line), bool(problem.hint)) == (path, True, True)
    assert words in str(problem)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("time.macro: [2025, 2030]", "time.years: [5, 5]"),
        ("echelons.plants.expansion.supply.cost: 1", "no limit on supply to add to"),
        ("flows.delivery: {distance: 5, circuity: 1.3}", "gives its own `distance`"),
        ("rules.r: {of: shipped, per: {}, max: 80}", "Write 80%"),
        ("rules.r: {of: bought, each: site, max: {by: site, values: {A: 1}}}", "no value for site B"),
    ],
)
def test_a_warning(changes, words):
    (warning,) = load(variant(BASE, changes)).warnings
    assert words in str(warning)


def test_sites_and_their_sizes_come_from_a_table():
    owned, others = (f"{{table: plants.csv, where: {{status: {status}}}}}" for status in ("owned", "candidate"))
    plants = load(variant(BASE, f"echelons.plants: {{existing: {owned}, closed: {others}, {SIZES}}}"), FILES).facilities
    assert (list(plants["plants"].existing_size), list(plants["plants"].forced_closed)) == (
        ["small", ""],
        [False, True],
    )


@pytest.mark.parametrize(("where", "due"), [("", [float("inf"), 0, 4, 5]), (", where: {micro: 2}", [0, 5])])
def test_a_column_of_micro_periods_is_an_index_unless_it_only_picks_the_rows(where, due):
    network = load(variant(BASE, f"{{time.micro: 2, echelons.markets.demand: {{table: demand.csv{where}}}}}"), FILES)
    assert network.customers["markets"].due.values.ravel().tolist() == due
