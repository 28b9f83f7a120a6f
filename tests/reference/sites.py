"""Which sites are open, at what size and with how much added, and what that costs.

The variables for these choices have no scenario in their names, so all scenarios share them.
"""

from math import inf

from tests.reference.linear import BINARY, add_up


def add_site(mip, name, echelon, site):
    """Gives each size's binary, with its keys."""
    model, place, existing = mip.model, (name, site), echelon.get("existing", [])
    staged = echelon.get("opening") == "staged"
    mip.open[place] = state = [model.variable(("open", place, staged and (macro,)), BINARY) for macro in mip.macro_of]
    sizes = {title: model.variable(("size", place, title), BINARY) for title in echelon.get("sizes", {})}
    if sizes:
        model.equal(add_up(sizes.values()), 1)
        if site in existing:
            model.equal(sizes[existing[site]], 1)
        else:  # a site that never opens takes the first size, which costs it nothing
            model.at_most(1, add_up([next(iter(sizes.values())), *state]))
    sized = [(chosen, echelon["sizes"][title]) for title, chosen in sizes.items()]
    for year, now in enumerate(state):
        before, t = state[year - 1] if year else int(site in existing), year * mip.n
        model.require(int(site in echelon.get("open", [])), now, int(site not in echelon.get("closed", [])))
        if "closing_cost" not in echelon:
            model.at_most(before, now)
        closes = 0 if before is now else mip.all_of(before, 1 - now)
        mip.pay("closing", place, t, closes * mip.get(echelon, "closing_cost", t=t, site=site))
        for chosen, rates in [(1, echelon), *sized]:
            opens = 0 if before is now else mip.all_of(now, 1 - before, chosen)
            mip.pay("fixed", place, t, opens * mip.get(rates, "fixed_cost", t=t, site=site))
            mip.pay("operating", place, t, mip.all_of(now, chosen) * mip.get(rates, "operating_cost", t=t, site=site))
        mip.enter("open", name, t, now, site=site)
    mip.pay("residual", place, mip.periods[-1], -state[-1] * mip.get(echelon, "residual_value", site=site))
    return sized


def add_expansion(mip, place, key, terms):
    """Gives what one limit is raised by in each year. A site that closes loses it."""
    model, added, kept, site = mip.model, [], [], place[1]
    for year, (macro, is_open) in enumerate(zip(mip.macro_of, mip.open[place], strict=True)):
        t, before = year * mip.n, kept[-1] if year else 0
        kept.append(mip.tie(model.variable(("kept", place, key, macro)), [is_open]))
        if year == mip.years_of(macro)[0]:
            added.append(mip.tie(model.variable(("added", place, key, macro)), [is_open]))
            model.at_most(kept[-1], before + added[-1])
            model.at_most(before + added[-1], kept[-1], when=is_open)
            mip.pay("expansion", place, t, added[-1] * mip.get(terms, "cost", t=t, site=site))
        mip.pay("operating", place, t, kept[-1] * mip.get(terms, "operating_cost", t=t, site=site))
    model.at_most(add_up(added), mip.get(terms, "max", inf, site=site))
    return kept


def add_served(mip, name, echelon, site):
    served = mip.decision(("served", name, site), 0, BINARY) if "exclusion_cost" in echelon else 1
    mip.open[name, site] = [served] * len(mip.macros)
    for t in mip.periods[:: mip.n]:  # it falls in the first year alone, but a rule for any other still holds
        mip.pay("exclusion", (name, site), t, (1 - served) * mip.get(echelon, "exclusion_cost", site=site) * (t == 0))
