"""A small spec, and ways to see what clsc reads from it, shared by the tests of spec/ and network/."""

import io

import openpyxl
import pytest

from clsc_dsl.errors import SpecError
from tests.helpers import load

BASE = """\
clsc: 1
time: {macro: [2027, 2028], micro: 2}
products: [glass]
echelons:
  plants:
    sites: [Évora, NA]
    fixed_cost: 7
    supply: {products: [glass], cost: 2, max: 100}
  shops:
    kind: customer
    sites: [Faro, St. Louis]
    demand: 10
flows:
  road: {from: plants, to: shops, products: [glass], cost: 1}
"""


def edited(*pairs, spec=BASE):
    """The spec with each old text replaced by the new one after it."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in spec
        spec = spec.replace(old, new, 1)
    return spec


def problems(spec, files=None, **changes):
    with pytest.raises(SpecError) as caught:
        load(spec, files, **changes)
    return caught.value.problems


def only_problem(spec, files=None, **changes):
    found = problems(spec, files, **changes)
    assert len(found) == 1, "\n".join(map(str, found))
    return found[0]


def warnings(network):
    return "\n".join(map(str, network.warnings))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
