"""The JSON Schema for editors."""

import copy
from typing import Any

from clsc_dsl.spec.schema import full_schema


def json_schema() -> dict[str, Any]:
    return copy.deepcopy(full_schema())
