"""The JSON Schema and the manual's key tables are generated, so they cannot drift from what clsc accepts."""

import re

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

from clsc_dsl.spec import json_schema
from clsc_dsl.spec.reference import generated_files
from clsc_dsl.spec.schema import full_schema
from tests.helpers import ROOT, SPECS, load
from tests.spec.reading import BASE, edited


def accepted(text):
    return Draft202012Validator(json_schema()).is_valid(YAML(typ="safe").load(text))


def test_generated_files_are_current():
    stale = [path.name for path, text in generated_files(ROOT).items() if path.read_text("utf-8") != text]
    assert not stale, "run: python -m clsc_dsl.spec.reference"


def test_every_section_is_in_the_manual_and_every_key_is_described():
    pages = "".join(text for path, text in generated_files(ROOT).items() if path.suffix == ".md")
    assert set(re.findall(r"<!-- keys: (\w+)", pages)) == {"Document", *full_schema()["$defs"]}
    schema = json_schema()
    Draft202012Validator.check_schema(schema)
    assert all(
        key["description"] for each in (schema, *schema["$defs"].values()) for key in each["properties"].values()
    )


@pytest.mark.parametrize("path", sorted(SPECS.glob("*/spec.yaml")), ids=lambda path: path.parent.name)
def test_editors_accept_the_examples(path):
    assert accepted(path.read_text("utf-8"))


def test_editors_catch_slips_but_allow_a_partial_spec_that_extends():
    assert accepted(BASE) and accepted("extends: a.yaml\nflows: {road: {cost: 2}}")
    for old, new in [("fixed_cost", "fixed_cots"), ("cost: 7", "cost: dear"), ("from: plants, ", ""), ("clsc: 1", "")]:
        assert not accepted(edited(old, new)), old


def test_example_in_the_manual_loads():
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "docs" / "spec.md").read_text("utf-8"), re.DOTALL)[1]
    network = load(example, scenario="growth")
    assert network.customers["growers"].demand.values[:, 0, 0].tolist() == [1040, 650] and not network.warnings
