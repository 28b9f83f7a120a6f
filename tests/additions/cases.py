"""The cases in this folder's YAML files: small specs, each with an optimum that is derived by hand beside it."""

from pathlib import Path

from ruamel.yaml import YAML

from tests.helpers import variant


def _read(path):
    document = YAML(typ="safe").load(path)
    for name, case in document["cases"].items():
        yield name, (variant(document["base"], case["changes"]), case["optimum"])


CASES = dict(case for path in sorted(Path(__file__).parent.glob("*.yaml")) for case in _read(path))
"""Name: the spec as a dict, and its least cost or the status that it ends with."""
