"""A mixed-integer program as plain data, with rows that hold only while a binary has one value. It has no solver."""

from math import inf
from typing import NamedTuple

CONTINUOUS, BINARY, INTEGER = "C", "B", "I"

ROUNDING = 1e-12
"""A coefficient below this is what is left of terms that cancel."""


class Linear:
    """A constant plus a coefficient for each of some variables, which go by their numbers."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms=None, constant=0.0):
        self.terms, self.constant = terms or {}, constant

    def __add__(self, other):
        return add_up((self, other))

    def __mul__(self, factor):
        terms = {variable: factor * each for variable, each in self.terms.items()} if factor else {}
        return Linear(terms, factor * self.constant)

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def add_up(amounts):
    """The sum of numbers and of `Linear`s."""
    terms, constant = {}, 0.0
    for amount in amounts:
        if isinstance(amount, Linear):
            constant += amount.constant
            for variable, each in amount.terms.items():
                terms[variable] = terms.get(variable, 0.0) + each
        else:
            constant += amount
    return Linear({variable: each for variable, each in terms.items() if abs(each) > ROUNDING}, constant)


class Row(NamedTuple):
    least: float
    terms: tuple[tuple[int, float], ...]
    most: float
    when: tuple[int, int] | None  # a binary, and the value at which the row holds

    def admits(self, total):
        return self.least - 1e-9 <= total <= self.most + 1e-9


class Model:
    def __init__(self):
        self.upper, self.kinds, self.costs = [], [], []
        self.rows = {}  # a dict keeps their order, and a row that is stated twice only once
        self.quantities = set()  # the variables that only conditional rows tie to the binaries
        self._named = {}

    def variable(self, name=None, kind=CONTINUOUS, upper=inf):
        """It is 0 or more. The same name gives the same variable."""
        if name is None or name not in self._named:
            self._named[name] = Linear({len(self.kinds): 1.0})
            self.kinds.append(kind)
            self.upper.append(1 if kind == BINARY else upper)
        return self._named[name]

    def require(self, least, amount, most, when=1):
        """least <= amount <= most, if `when` is 1. That is a number, a binary, or 1 less a binary."""
        amount, when = add_up([amount]), add_up([when])
        if (least, most) == (-inf, inf) or not (when.terms or when.constant):
            return
        condition = next(((binary, int(sign > 0)) for binary, sign in when.terms.items()), None)
        terms = tuple(sorted(amount.terms.items()))
        row = Row(least - amount.constant, terms, most - amount.constant, condition)
        if terms or not row.admits(0):
            self.rows[row] = None

    def at_most(self, amount, most, when=1):
        if most != inf:
            self.require(-inf, amount - most, 0, when)

    def equal(self, amount, other):
        self.require(0, amount - other, 0)
