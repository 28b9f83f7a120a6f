"""The version of clsc, whether it is installed or runs from a checkout."""

import tomllib
from functools import cache
from importlib import metadata

from clsc_dsl.assets import asset


@cache
def version() -> str:
    try:
        return metadata.version("clsc-dsl")
    except metadata.PackageNotFoundError:
        return tomllib.loads(asset("pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
