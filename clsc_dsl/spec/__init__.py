"""Reads specs and their tables."""

from clsc_dsl.spec.editors import json_schema
from clsc_dsl.spec.load import Spec, load_spec
from clsc_dsl.spec.source import Source, read_source

__all__ = ["Source", "Spec", "json_schema", "load_spec", "read_source"]
