"""Turns Python values into the tree that the same spec in YAML would give."""

import datetime
from collections.abc import KeysView, Mapping, Set, ValuesView
from typing import Any

from clsc_dsl.spec import limits
from clsc_dsl.spec.findings import Unusable
from clsc_dsl.spec.tree import Map, Node, Place, Seq, Text


def from_python(value: Any, place: Place, key: str = "", depth: int = 0) -> Node:
    """The tree shares nothing with `value`, which is given for `key`: one key, or a path of them."""
    if isinstance(value, Text | Map | Seq):
        return value
    if isinstance(value, str):
        return Text(value, place, plain=False)
    if depth > limits.NESTING:
        raise Unusable(f"The value is nested deeper than the limit of {limits.NESTING} levels.")
    value = _unwrapped(value)
    if isinstance(value, Mapping):
        keys = [Text(_text(_unwrapped(each)), place) for each in value]
        nodes = (from_python(each, place, name, depth + 1) for name, each in zip(keys, value.values(), strict=True))
        return Map(zip(keys, nodes, strict=True), place)
    if isinstance(value, Set) and not isinstance(value, KeysView):
        value = sorted(value, key=str)  # or the order, and with it the hash, would change from run to run
    if isinstance(value, list | tuple | range | KeysView | ValuesView):
        return Seq([from_python(each, place, "", depth + 1) for each in value], place)
    return Text(_text(value), place)


def _unwrapped(value: Any) -> Any:
    """numpy's and pandas' arrays and scalars as Python's. numpy would give a date in nanoseconds as an integer."""
    if str(getattr(value, "dtype", "")) == "datetime64[ns]":
        value = value.astype("datetime64[us]")
    return value.tolist() if hasattr(value, "tolist") else value


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return str(value.replace(tzinfo=None)).removesuffix(" 00:00:00")
    return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
