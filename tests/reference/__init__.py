"""A second implementation of the spec format, in plain loops, to test the first against.

It reads the spec's dict itself and imports nothing from clsc. SCIP's indicator constraints tie activity to open
sites, so it derives no bounds. It knows no tables.
"""

from math import inf

from pyscipopt import quicksum

from tests.reference.counted_once import add_onward_throughput, add_pooled_recovery
from tests.reference.customers import add_customer
from tests.reference.facilities import add_facility
from tests.reference.lanes import add_lane
from tests.reference.policy import add_policy, add_rule
from tests.reference.program import Program
from tests.reference.sites import add_expansion, add_served, add_site

ROOM = 1e5
"""Far above any quantity that the tests' specs have a use for."""


def reference_optimum(spec):
    """The least cost, or "infeasible" or "unbounded".

    SCIP can call a model with indicators optimal when it is unbounded, so every quantity is kept within some room. The
    spec is unbounded if it has a plan and, whatever the binaries cost, more room lowers the cost of the quantities.
    """
    mip = _build(spec, ROOM)
    sales = [[e.get("disposal", {}).get("cost", 0), e.get("demand", 0)] for e in spec["echelons"].values()]
    if _has_no_end(sales):
        some, more = (_least_for_quantities(spec, room) for room in (ROOM, 4 * ROOM))
        if not isinstance(some, str) and more < some - 1:
            return "infeasible" if _least(mip.model, []) == "infeasible" else "unbounded"
    return _least(mip.model, mip.cost)


def _least(model, costs):
    model.setObjective(quicksum(costs))
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else model.getStatus()


def _least_for_quantities(spec, room):
    mip = _build(spec, room, whole_vehicles=False)  # rounding makes no odds to a load without end
    terms = quicksum(mip.cost).terms.items()
    return _least(mip.model, [c * term[0] for term, c in terms if len(term) and term[0].getUbOriginal() > 1])


def _has_no_end(value):
    """Whether it holds a salvage value or an unlimited demand."""
    if isinstance(value, dict | list):
        return any(map(_has_no_end, value.values() if isinstance(value, dict) else value))
    return value == "unlimited" if isinstance(value, str) else value < 0


def _build(spec, room, whole_vehicles=True):
    mip = Program(spec, room)
    sizes = {(name, s): add_site(mip, name, e, s) for name, e in mip.facilities.items() for s in e["sites"]}
    for name, echelon in mip.customers.items():
        for site in echelon["sites"]:
            add_served(mip, name, echelon, site)
    for lane in mip.lanes:
        add_lane(mip, *lane, whole_vehicles)
    for name, echelon in mip.facilities.items():
        for site in echelon["sites"]:
            added = {
                key: add_expansion(mip, (name, site), terms) for key, terms in echelon.get("expansion", {}).items()
            }
            add_facility(mip, name, echelon, site, sizes[name, site], added)
        for m in range(len(mip.macros)):
            count = quicksum(mip.open[name, site][m] for site in echelon["sites"])
            mip.between(echelon.get("min_open", 0), count, echelon.get("max_open", inf))
    for name, echelon in mip.customers.items():
        for site in echelon["sites"]:
            add_customer(mip, name, echelon, site)
    for product in mip.products:
        add_pooled_recovery(mip, product)
    for name, echelon in mip.facilities.items():
        for site in echelon["sites"] if "min" in echelon.get("throughput", {}) else ():
            add_onward_throughput(mip, name, echelon, site)
    add_policy(mip)
    for rule in spec.get("rules", {}).values():
        add_rule(mip, rule)
    return mip
