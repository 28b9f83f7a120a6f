"""One scenario's part of the model while it is being built, with the books for its quantities and money.

It is built on the spec written out year by year, so here a macro period is one year. Two things alone know of like
years: `decision` gives them the same variable, and `land` shares out among them whatever comes from an earlier period.
"""

from collections import defaultdict

from tests.reference.linear import BINARY, CONTINUOUS, add_up
from tests.reference.reading import Reading, listed
from tests.reference.years import written_out

SLIVER = 1e-5
"""Of the median demand: the least use of a setup, a lane or a vehicle whose cost a rule would reward."""


class Program(Reading):
    def __init__(self, model, spec, scenario="", probability=1.0):
        year_by_year, self.macro_of = written_out(spec)
        super().__init__(year_by_year)
        self.model, self.scenario, self.probability = model, scenario, probability
        self.sliver = SLIVER * Reading(spec).median_amount()
        self.open, self.moves, self.sums, self.books = {}, [], defaultdict(list), defaultdict(list)
        self.like = [
            [year * self.n + t % self.n for year in self.years_of(self.macro_of[t // self.n])] for t in self.periods
        ]
        """For each period, the same period of each like year, itself included."""

    def years_of(self, macro):
        return [year for year, each in enumerate(self.macro_of) if each == macro]

    def decision(self, name, t, kind=CONTINUOUS, **bounds):
        return self.model.variable((self.scenario, name, self.like[t][0]), kind, **bounds)

    def landings(self, t, amount):
        """An amount that lands in a period, as its average in each like year. Past the horizon nothing lands."""
        return [] if t is None else [(each, amount * (1 / len(self.like[t]))) for each in self.like[t]]

    def land(self, key, t, amount):
        for each, share in self.landings(t, amount):
            self.sums[*key, each].append(share)

    def total(self, *key):
        return add_up(self.sums[key])

    def is_open(self, place, t):
        """No site is open past the horizon, so nothing starts that would end there."""
        return 0 if t is None else self.open[place][t // self.n]

    def enter(self, of, at, t, amount, **labels):
        """Note an amount that a rule may add up, with the macro period as the rules name it."""
        when = {"macro": self.macro_of[t // self.n], "micro": self.micros[t % self.n]}
        self.books[of].append((at, labels | when, t // self.n, amount))

    def charge(self, amount, year):
        self.model.costs.append(amount * (self.probability * (1 + self.get(self.time, "discount_rate")) ** -year))

    def pay(self, kind, place, t, amount, **cell):
        self.charge(amount, t // self.n)
        self.enter("cost", place[0], t, amount, **cell | {"kind": kind, "site": place[1]})

    def emit(self, kind, place, t, amount, **cell):
        self.sums["emitted", t // self.n].append(amount)
        self.enter("emissions", place[0], t, amount, **cell | {"kind": kind, "site": place[1]})
        self.pay("carbon", place, t, amount * self.get(self.spec.get("carbon", {}), "price", t=t), **cell)

    def tie(self, quantity, needs):
        """The variable is 0 unless all the binaries in `needs` are 1."""
        self.model.quantities.update(quantity.terms)
        for need in needs:
            self.model.at_most(quantity, 0, when=1 - need)
        return quantity

    def activity(self, kind, place, section, t, needs, name="", **cell):
        """A quantity that has a cost and emissions."""
        amount = self.tie(self.decision((kind, place, name, *cell.values()), t), needs)
        self.pay(kind, place, t, amount * self.get(section, "cost", t=t, **cell), **cell)
        if kind != "storage":
            self.emit(kind, place, t, amount * self.get(section, "emissions", t=t, **cell), **cell)
        return amount

    def all_of(self, *conditions):
        """1 if each of these is 1, and 0 if any is 0. It is exact, as a rule may reward a cost."""
        conditions = [add_up([condition]) for condition in conditions]
        unsure = {tuple(each.terms.items()): each for each in conditions if each.terms}
        if any(not each.terms and not each.constant for each in conditions):
            return 0
        if len(unsure) <= 1:
            return next(iter(unsure.values()), 1)
        result = self.model.variable(("all of", *unsure), upper=1)
        self.model.at_most(add_up(unsure.values()) - len(unsure) + 1, result)
        for condition in unsure.values():
            self.model.at_most(result, condition)
        return result

    def switch(self, name, t, needs):
        """A binary that can be 1 only if all the binaries in `needs` are."""
        binary = self.decision(name, t, BINARY)
        for need in needs:
            self.model.at_most(binary, need)
        return binary

    def rewards(self, echelon, *counted):
        """Whether a rule could be helped by more of one of these at an echelon. Each is an `of` and a kind."""
        sums = []
        for rule in self.spec.get("rules", {}).values():
            sums += [rule] if "min" in rule else []
            sums += [{"of": rule["of"], "at": rule.get("at")} | rule["per"]] if {"per", "max"} <= set(rule) else []
        return any(
            terms["of"] == of
            and echelon in listed(terms.get("at") or echelon)
            and kind in listed(terms.get("where", {}).get("kind", kind))
            for terms in sums
            for of, kind in counted
        )
