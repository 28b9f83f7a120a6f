"""Estimates the model's size from counts alone, and refuses one too large before its arrays exist."""

from clsc_dsl.network.values import Context
from clsc_dsl.spec.findings import Findings
from clsc_dsl.spec.tree import KeyPath

PER_PERIOD = 100  # what a period's label and bookkeeping weigh, in variables


def check_size(size: float, limit: int, findings: Findings, path: KeyPath, cause: str, mend: str) -> None:
    if size > limit:
        message = f"The model is too large: with {cause}, its estimated size is {size:,.0f} and the limit is {limit:,}."
        findings.error(path, message, f"{mend} If this size is meant, raise the limit with --max-size.")
        raise findings.failure()


def reserve(context: Context, variables: int, path: KeyPath, cause: str, mend: str) -> None:
    context.size += variables
    check_size(context.size, context.max_size, context.findings, path, cause, mend)
