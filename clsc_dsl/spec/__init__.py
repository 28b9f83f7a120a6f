"""Reads specs and their tables."""

from clsc_dsl.spec.editors import json_schema
from clsc_dsl.spec.load import Spec, load_spec

__all__ = ["Spec", "json_schema", "load_spec"]
