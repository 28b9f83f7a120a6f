"""The kinds of cost and of emissions."""

from typing import NamedTuple


class CostKind(NamedTuple):
    label: str
    penalty_for: str = ""  # what is left undone, if the cost is a penalty and no payment
    falls: str = "yearly"  # or only in the "first" or "last" year of its macro period


COST_KINDS = {
    "fixed": CostKind("Opening sites", falls="first"),
    "expansion": CostKind("Expanding sites", falls="first"),
    "operating": CostKind("Running sites"),
    "closing": CostKind("Closing sites", falls="first"),
    "supply": CostKind("Supply"),
    "production": CostKind("Production"),
    "setup": CostKind("Setups"),
    "storage": CostKind("Storage"),
    "transport": CostKind("Transport"),
    "disposal": CostKind("Disposal"),
    "unmet": CostKind("Unmet demand", "unmet demand"),
    "uncollected": CostKind("Uncollected returns", "uncollected returns"),
    "exclusion": CostKind("Customers left out", "customers left out", falls="first"),
    "carbon": CostKind("Carbon"),
    "penalty": CostKind("Rules missed", "rules missed"),  # each rule says when its own falls
    "residual": CostKind("Residual value", falls="last"),
    "revenue": CostKind("Revenue"),
}
"""Every kind of cost, in the order of costs.csv. Rules, the summary, the reports and the studies all follow this."""

EMISSION_KINDS = ("supply", "production", "transport", "disposal")


def falls(kind: str) -> str:
    return COST_KINDS[kind].falls
