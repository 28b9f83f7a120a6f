"""The SCIP model while it is being built, with the books in which its quantities and money are entered."""

from collections import defaultdict
from math import inf

from pyscipopt import Model, quicksum

from tests.reference.reading import Reading


class Program(Reading):
    def __init__(self, spec, room):
        super().__init__(spec)
        self.room, self.model = room, Model()
        self.model.hideOutput()
        self.model.setParams({"numerics/feastol": 1e-8, "misc/allowstrongdualreds": False, "misc/usesymmetry": 0})
        self.model.setParam("misc/allowweakdualreds", False)  # dual reductions are unsafe with unbounded indicators
        self.cost, self.open, self.moves, self.sums = [], {}, [], defaultdict(list)
        self.books = defaultdict(list)

    def total(self, *key):
        return quicksum(self.sums[key])

    def enter(self, of, at, t, amount, **labels):
        """Note an amount that a rule may add up."""
        self.books[of].append((at, labels | self.when(t), amount))

    def discounted(self, amount, years):
        return amount * sum((1 + self.time.get("discount_rate", 0)) ** -year for year in years)

    def pay(self, kind, place, t, amount, years=slice(None)):
        """Money that falls in each year of a period's macro period, or in that slice of them."""
        years = self.years(t)[years]
        self.cost.append(self.discounted(amount, years))
        self.enter("cost", place[0], t, amount * len(years), kind=kind, site=place[1])

    def pay_once(self, kind, place, t, amount):
        self.pay(kind, place, t, amount, slice(1))

    def emit(self, kind, place, t, amount):
        self.sums["emitted", t // self.n].append(amount)
        self.enter("emissions", place[0], t, amount, kind=kind, site=place[1])
        self.pay("carbon", place, t, amount * self.get(self.spec.get("carbon", {}), "price", t=t))

    def quantity(self, needs):
        """It is 0 unless all the binaries in `needs` are 1."""
        amount = self.model.addVar(ub=self.room)
        for binary in needs:
            self.model.addConsIndicator(amount <= 0, binary, activeone=False)
        return amount

    def activity(self, kind, place, section, t, needs, **cell):
        """A quantity that has a cost and emissions."""
        amount = self.quantity(needs)
        self.pay(kind, place, t, amount * self.get(section, "cost", t=t, **cell))
        self.emit(kind, place, t, amount * self.get(section, "emissions", t=t, **cell))
        return amount

    def all_of(self, *conditions):
        """1 if each of these is 1, and 0 if any is 0. It is exact, as a rule may reward a cost."""
        result = self.model.addVar(ub=1)
        self.model.addCons(result >= quicksum(conditions) - len(conditions) + 1)
        for condition in conditions:
            self.model.addCons(result <= condition)
        return result

    def switch(self, needs):
        """A binary that can be 1 only if all the binaries in `needs` are."""
        binary = self.model.addVar(vtype="B")
        for need in needs:
            self.model.addCons(binary <= need)
        return binary

    def between(self, least, amount, most, when=None):
        """least <= amount <= most, always or only when a binary is 1."""
        if least > 0:
            self.model.addCons(amount + self.model.addVar(ub=0) >= least * (1 if when is None else when))
        if most < inf and amount.terms and when is None:
            self.model.addCons(amount <= most)
        elif most < inf and amount.terms:
            self.model.addConsIndicator(amount <= most, when)
