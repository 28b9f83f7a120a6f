"""Which sites are open, at what size and with how much added, and what that costs."""

from math import inf

from pyscipopt import quicksum


def add_site(mip, name, echelon, site):
    """Gives each size's binary, with its keys."""
    model, place, existing = mip.model, (name, site), echelon.get("existing", [])
    bounds = {"lb": int(site in echelon.get("open", [])), "ub": int(site not in echelon.get("closed", []))}
    mip.open[place] = state = [model.addVar(vtype="B", **bounds) for _ in mip.macros]
    sizes = [
        (model.addVar(vtype="B", lb=int(site in existing and existing[site] == title)), size)
        for title, size in echelon.get("sizes", {}).items()
    ]
    if sizes:
        model.addCons(quicksum(chosen for chosen, _ in sizes) == 1)  # a closed site's size costs nothing
    for m, now in enumerate(state):
        before, t = state[m - 1] if m else int(site in existing), m * mip.n
        if m and echelon.get("opening") != "staged":
            model.addCons(now == before)
        elif "closing_cost" not in echelon:
            model.addCons(now >= before)
        closes = mip.all_of(before, 1 - now)
        mip.pay_once("closing", place, t, closes * mip.get(echelon, "closing_cost", t=t, site=site))
        for chosen, rates in [(1, echelon), *sizes]:
            opens, operates = mip.all_of(now, 1 - before, chosen), mip.all_of(now, chosen)
            mip.pay_once("fixed", place, t, opens * mip.get(rates, "fixed_cost", t=t, site=site))
            mip.pay("operating", place, t, operates * mip.get(rates, "operating_cost", t=t, site=site))
        mip.enter("open", name, t, now, site=site)
    worth = state[-1] * mip.get(echelon, "residual_value", site=site)
    mip.pay("residual", place, mip.periods[-1], -worth, slice(-1, None))
    return sizes


def add_expansion(mip, place, terms):
    """Gives what one limit is raised by in each macro period. A site that closes loses it."""
    added, kept, site = [], [], place[1]
    for m, is_open in enumerate(mip.open[place]):
        t, before = m * mip.n, kept[-1] if m else 0
        added.append(mip.quantity([is_open]))
        kept.append(mip.quantity([is_open]))
        mip.model.addCons(kept[m] <= before + added[m])
        mip.model.addConsIndicator(before + added[m] - kept[m] <= 0, is_open)
        mip.pay_once("expansion", place, t, added[m] * mip.get(terms, "cost", t=t, site=site))
        mip.pay("operating", place, t, kept[m] * mip.get(terms, "operating_cost", t=t, site=site))
    mip.between(0, quicksum(added), mip.get(terms, "max", inf, site=site))
    return kept


def add_served(mip, name, echelon, site):
    served = mip.model.addVar(vtype="B", lb=0 if "exclusion_cost" in echelon else 1)
    mip.open[name, site] = [served] * len(mip.macros)
    mip.pay_once("exclusion", (name, site), 0, (1 - served) * mip.get(echelon, "exclusion_cost", site=site))
