"""Small plans whose figures are worked out by hand, and a way to read a report back."""

import json
from dataclasses import replace
from functools import cache, partial
from html.parser import HTMLParser

from markdown_it import MarkdownIt

from clsc_dsl.report import render
from tests import helpers
from tests.helpers import variant

solve = partial(helpers.solve, method="direct")

# In each year Porto makes its most, 50 cans: 40 for Braga and 10 for Evora, which is 10 short. Beja is left out.
# Half come back (25). The sorter dumps the 40% that its target allows (10) and sends 15 on, so 35 of ore are bought.
# Fixed 140 + supply 2 x 70 + transport 2 x (40 + 30 + 25 + 75) + unmet 2 x 500 + exclusion 30 = 1,650.
CANS = """
name: Cans
units: {quantity: tonnes, money: EUR}
time: {macro: [Y1, Y2], micro: 2}
products: [ore, tin, scrap, metal]
locations:
  Porto: {lat: 41.16, lon: -8.63}
  Braga: {lat: 41.55, lon: -8.42}
  Evora: {lat: 38.57, lon: -7.91}
  Beja: {lat: 38.02, lon: -7.87}
  Faro: {lat: 37.01, lon: -7.93}
echelons:
  plants:
    sites: [Porto, Faro]
    fixed_cost: {by: site, values: {Porto: 100, Faro: 5000}}
    supply: {products: [ore], cost: 2, max: 70}
    production: {max: 25}
  markets:
    kind: customer
    sites: [Braga, Evora, Beja]
    demand: {by: [site, product], values: {Braga: {tin: 40}, Evora: {tin: 20}, Beja: {tin: 10}}}
    unmet_cost: 50
    exclusion_cost: {by: site, values: {Beja: 30}, default: 100000}
  sorters:
    sites: [Porto]
    fixed_cost: 40
    disposal: {products: [metal], recovery_target: 0.6}
bom:
  smelt: {at: plants, inputs: {ore: 1}, outputs: {tin: 1}}
  remelt: {at: plants, inputs: {metal: 1}, outputs: {tin: 1}}
  use: {at: markets, inputs: {tin: 1}, outputs: {scrap: 0.5}}
  sort: {at: sorters, inputs: {scrap: 1}, outputs: {metal: 1}}
flows:
  delivery: {from: plants, to: markets, products: [tin], cost: {by: to, values: {Braga: 1, Evora: 3, Beja: 100}}}
  collection: {from: markets, to: sorters, products: [scrap], cost: 1}
  recycling: {from: sorters, to: plants, products: [metal], cost: 5, max: 60}
"""

# Only the large size can meet 2029's demand, and it opens when demand starts: (150 + 10) / 1.25 + 20 / 1.25^2 = 140.8.
STAGED = """
name: Staged
units: {emissions: tCO2}
time: {macro: [2027, 2028, 2029], discount_rate: 0.25}
products: [ore, cell]
echelons:
  plants:
    sites: [North]
    opening: staged
    sizes: {small: {fixed_cost: 100, throughput: 10}, large: {fixed_cost: 150, throughput: 40}}
    supply: {products: [ore], cost: 1, emissions: 2}
    resources: {hours: 100}
  buyers:
    kind: customer
    sites: [City]
    demand: {by: [product, macro], values: {cell: [0, 10, 20]}}
    unmet_cost: 100
bom:
  make: {at: plants, inputs: {ore: 1}, outputs: {cell: 1}, uses: {hours: 3}}
flows:
  delivery: {from: plants, to: buyers, products: [cell]}
carbon: {cap: 40}
targets: {service_level: 0.9}
"""

# One period and no coordinates: 5 units, bought at 1 and moved at 2.
SIMPLE = """
products: [box]
echelons:
  depots: {sites: [A, B], fixed_cost: {by: site, values: {A: 10, B: 20}}, supply: {products: [box], cost: 1}}
  shops: {kind: customer, sites: [S], demand: 5}
flows:
  delivery: {from: depots, to: shops, products: [box], cost: 2}
"""

AWKWARD = {
    "Porto": "<script>",
    "Braga": "a|b",
    "Evora": "</script>",
    "Beja": "{{7*7}}",
    "Faro": "=1+1",
    "Cans": "<img src=x onerror=alert(1)>",
    "plants": "<b>x</b>",
    "markets": '*m* "q" [l](u)',
    "sorters": "__proto__",
    "tin": "%{x} &amp; `c`",
    "scrap": "007",
    "smelt": "<!-- $a$",
    "delivery": "a.b\\c",
    "Y1": "<i>1</i>",
    "Y2": "<r><</r>",
    "tonnes": "<u>t</u>",
    "EUR": "~~€~~",
}


def _renamed(value):
    if isinstance(value, dict):
        return {_renamed(key): _renamed(item) for key, item in value.items()}
    return list(map(_renamed, value)) if isinstance(value, list) else AWKWARD.get(value, value)


@cache
def plan_of(name):
    return solve({"cans": CANS, "staged": STAGED, "simple": SIMPLE}.get(name) or _renamed(variant(CANS)))


@cache
def files_of(name):
    return render(plan_of(name), xlsx=True)


def with_summary(plan, **changes):
    return replace(plan, summary=plan.summary | changes)


class Document(HTMLParser):
    """What a reader sees in a report: its text, its tables, and the figures and tags that it holds."""

    def __init__(self, files, name):
        super().__init__()
        self.tables, self.tags, self.figures, self.text = [], set(), {}, ""
        self._inside, self._chart = None, None
        source = files[name].decode()
        self.feed(MarkdownIt().enable(["table", "strikethrough"]).render(source) if name.endswith(".md") else source)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag in ("td", "th"):
            self.tables[-1][-1].append("")
        if tag in ("td", "th", "script", "style"):
            self._inside, self._chart = tag, dict(attributes).get("data-chart")

    def handle_endtag(self, tag):
        if tag == self._inside:
            self._inside = None

    def handle_data(self, data):
        if self._inside == "script" and self._chart:
            self.figures[self._chart] = json.loads(data)
        if self._inside in ("td", "th"):
            self.tables[-1][-1][-1] += data
        if self._inside not in ("script", "style"):
            self.text += data

    def table(self, *headings):
        """The rows of the one table that has all these headings."""
        (found,) = [table for table in self.tables if set(headings) <= set(table[0])]
        return found[1:]
