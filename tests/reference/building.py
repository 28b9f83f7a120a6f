"""Puts the model of a spec together, or of all its scenarios with one design."""

from math import inf

from tests.reference.counted_once import add_onward_throughput, add_pooled_recovery
from tests.reference.customers import add_customer
from tests.reference.facilities import add_facility
from tests.reference.lanes import add_lane
from tests.reference.linear import Model, add_up
from tests.reference.policy import add_policy, add_rule
from tests.reference.program import Program
from tests.reference.scenarios import weighted_specs
from tests.reference.sites import add_expansion, add_served, add_site


def build(spec, stochastic=False):
    model = Model()
    for scenario, probability, each in weighted_specs(spec) if stochastic else [("", 1.0, spec)]:
        _add_scenario(Program(model, each, scenario, probability))
    return model


def _add_scenario(mip):
    sizes = {(name, s): add_site(mip, name, e, s) for name, e in mip.facilities.items() for s in e["sites"]}
    for name, echelon in mip.customers.items():
        for site in echelon["sites"]:
            add_served(mip, name, echelon, site)
    for lane in mip.lanes:
        add_lane(mip, *lane)
    for name, echelon in mip.facilities.items():
        for site in echelon["sites"]:
            expansion = echelon.get("expansion", {})
            added = {key: add_expansion(mip, (name, site), key, terms) for key, terms in expansion.items()}
            add_facility(mip, name, echelon, site, sizes[name, site], added)
        for m in range(len(mip.macros)):
            count = add_up(mip.open[name, site][m] for site in echelon["sites"])
            mip.model.require(echelon.get("min_open", 0), count, echelon.get("max_open", inf))
    for name, echelon in mip.customers.items():
        for site in echelon["sites"]:
            add_customer(mip, name, echelon, site)
    for product in mip.products:
        add_pooled_recovery(mip, product)
    for name, echelon in mip.facilities.items():
        for site in echelon["sites"] if "min" in echelon.get("throughput", {}) else ():
            add_onward_throughput(mip, name, echelon, site)
    add_policy(mip)
    for rule in mip.spec.get("rules", {}).values():
        add_rule(mip, rule)
