"""The generators of the specs that are compared. A generator's name and a seed always give the same case."""

import itertools
import random
from dataclasses import dataclass

from tests.random_networks import CALENDARS, Network
from tests.random_specs import Generator, awkward_spec, random_spec
from tests.random_twists import Twists
from tests.reference.scenarios import holder_of, in_scenario
from tests.restated import in_other_units

_LONGER = [calendar for calendar in CALENDARS if calendar[0] > 1]


@dataclass(frozen=True)
class Case:
    generator: str
    seed: int
    spec: dict  # what clsc gets
    original: dict  # what the oracles get: the same problem, with all products in like units

    @property
    def stochastic(self):
        return "scenarios" in self.spec


def _units(seed):
    return Twists(Network(seed, plants=(3, 7), goods=(2, 2))).twisted(
        few_sites=0.25, budget=0.15, stores=0.2, delays=0.15, prices=0.2, exclusion=0.1, carbon=0.15, seasons=0.15
    )


def _budget(seed):
    network = Network(seed, plants=(6 + 3 * (seed % 2), 9), calendars=CALENDARS[:4])
    return Twists(network).twisted(capacities=1, budget=1, residual_value=0.1, stores=0.15)


def _money(seed):
    return Twists(Network(seed, plants=(2, 3), calendars=CALENDARS[:5])).twisted(
        like_years=0.15, carbon=0.85, outlet=0.8, stores=0.25, setups=0.7, existing=0.25, residual_value=0.2,
        exclusion=0.2, prices=0.25, bought_capacity=0.2, lane_fixed_cost=0.1, vehicles=0.1, money_rules=1,
    )  # fmt: skip


def _years(seed):
    """Every other one has the shape and the keys of `random_spec`."""
    if seed % 2:
        return Twists(Generator(seed)).twisted(make_room=1, like_years=1, stores=0.6, delays=0.6, quantity_rule=0.5)
    return Twists(Network(seed)).twisted(
        like_years=1, stores=0.8, delays=0.7, staged_prices=0.25, existing=0.2, residual_value=0.2, seasons=0.25,
        bought_capacity=0.25, carbon=0.3, quantity_rule=0.5, money_rules=0.25,
    )  # fmt: skip


def _scenarios(seed):
    return Twists(Network(seed, plants=(1, 3), calendars=[(1, 2), *_LONGER[:3]])).twisted(
        like_years=0.2, bought_capacity=0.85, expansion=0.1, stores=0.2, staged_prices=0.15, exclusion=0.1,
        commitments=0.7, quantity_rule=0.2, money_rules=0.15, scenarios=1,
    )  # fmt: skip


def _unlimited(seed):
    return Twists(Network(seed, plants=(2, 6), calendars=_LONGER)).twisted(
        unlimited_at_times=1, stores=0.3, delays=0.2, few_sites=0.2, budget=0.2, exclusion=0.15, like_years=0.15
    )


GENERATORS = {
    "plain": (random_spec, 0.3),
    "awkward": (lambda seed: awkward_spec(seed, additions=seed % 3 == 2), 0),
    "going-concern": (lambda seed: random_spec(seed, additions=True), 0.3),
    "units": (_units, 1),
    "budget": (_budget, 0.2),
    "money": (_money, 0.2),
    "years": (_years, 0.2),
    "scenarios": (_scenarios, 0.2),
    "unlimited": (_unlimited, 0.3),
}
"""Name: what draws a spec from a seed, and the chance that clsc gets it with its products in units far apart."""


def draw_case(generator, seed):
    draw, chance = GENERATORS[generator]
    spec, dice = draw(seed), random.Random(f"{generator} {seed}")
    mixed = dice.random() < chance and not _counts_slivers(spec)
    return Case(generator, seed, _in_mixed_units(spec, dice) if mixed else spec, spec)


def _counts_slivers(spec):
    """The least use of a setup, a lane or a vehicle is a share of the median demand, so it depends on the units."""
    sections = [*spec["flows"].values(), *spec["bom"].values()]
    sums = [terms for rule in spec.get("rules", {}).values() for terms in (rule, rule.get("per", {}))]
    on_money = any(terms.get("of") in ("cost", "emissions") for terms in sums)
    return on_money and any(section.keys() & {"setup_cost", "fixed_cost", "vehicle"} for section in sections)


def _in_mixed_units(spec, dice):
    """One unit is over 1,024 times the next, which is where the solver begins to scale products apart."""
    factors = [1, 10 ** dice.uniform(3.3, 4.3), 10 ** -dice.uniform(3.3, 4)][: dice.choice((2, 2, 3))]
    dice.shuffle(factors)

    def restated(each):
        return in_other_units(each, itertools.cycle(factors).__next__)

    mixed = restated(spec)
    for name, scenario in mixed.get("scenarios", {}).items():
        whole = restated(in_scenario(spec, name))
        for path in (path for path in scenario["set"] if path.startswith("rules.")):
            section, key = holder_of(whole, path)
            scenario["set"][path] = section[key]
    return mixed
