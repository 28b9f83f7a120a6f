"""Loads a table as the customers and the demand of a small spec. In a table given as text, `|` ends a row."""

from clsc_dsl.errors import SpecError
from tests.helpers import load

SPEC = """\
time: {time}
products: {products}
echelons:
  depots: {{sites: [Hub], supply: {{products: {products}}}}}
  shops: {{kind: customer, sites: {sites}, demand: {{table: t.csv, {both} {keys}}}}}
flows:
  out: {{from: depots, to: shops, products: {products}, cost: 1}}
"""
YEARS = "{macro: [2027, 2028]}"


def read(table, keys="", both="", sites=None, time="{macro: 1}", products="[box]"):
    """The demand by site, and the warnings as one text. `keys` go to the demand; `both` to the sites as well."""
    both += "," * bool(both)
    sites = f"{{table: t.csv, {both}}}" if sites is None else sites
    spec = SPEC.format(time=time, products=products, sites=sites, both=both, keys=keys)
    network = load(spec, {"t.csv": table.replace("|", "\n") + "\n" if isinstance(table, str) else table})
    demand = network.customers["shops"].demand
    found = {site: demand.sel(site=site).values.ravel().tolist() for site in demand.site.values}
    said = "\n".join(map(str, network.warnings))
    return {site: each[0] if len(each) == 1 else each for site, each in found.items()}, said


def refusal(*arguments, **options):
    try:
        found = read(*arguments, **options)
    except SpecError as error:
        return str(error)
    raise AssertionError(f"The table was read as {found}")
