"""Reads specs and their tables."""

from clsc_dsl.spec.load import Spec, load_spec
from clsc_dsl.spec.reference import json_schema

__all__ = ["Spec", "json_schema", "load_spec"]
