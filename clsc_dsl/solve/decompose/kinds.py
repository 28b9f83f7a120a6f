"""The families of the model that the method looks for. docs/model.md gives their equations."""

from enum import StrEnum


class Column(StrEnum):
    CONSTANT = "constant"
    OPEN = "open"
    SIZED = "sized"
    SIZE = "size"
    OPENS = "opens"
    OPENS_SIZED = "opens_sized"
    CLOSES = "closes"
    SERVED = "served"
    LANE_USED = "on"
    SETUP = "setup"
    SOURCE = "source"  # followed by a number
    SHIPPED = "shipped"
    BOUGHT = "bought"
    RUNS = "runs"
    STOCK = "stock"
    DISPOSED = "disposed"
    COUNT = "count"  # added by relax/counts.py
    SIDE = "side"  # added by relax/pooling.py


class Row(StrEnum):
    BALANCE = "balance"
    DEMAND = "demand"
    RETURNS = "returns"
    LEAST_DELIVERY = "delivery_min"
    LEAST_COLLECTION = "collection_min"
    LINK_BY_MACRO = "open_link"
    LINK_IN_ALL = "total_link"
    SUPPLY_BY_SIZE = "supply_size"
    PRODUCTION_BY_SIZE = "production_size"
    THROUGHPUT_BY_SIZE = "throughput_size"
    LANE_MAX = "lane_max"
    LANE_LINK = "lane_link"
    ORIGIN_OPEN = "from_open"
    DESTINATION_OPEN = "to_open"
    SHARED_OPEN = "shared_open"
    SHARED_SIZED = "shared_sized"
    COUNTING = "counting"  # added by relax/counts.py
    POOL = "pool"  # added by relax/pooling.py
    SLOT = "slot"  # likewise


DESIGN = (Column.OPEN, Column.SIZED)
"""The binaries that choose facilities."""

ABOUT_DESIGN = (*DESIGN, Column.SIZE, Column.OPENS, Column.OPENS_SIZED, Column.CLOSES, Column.COUNT)
"""These, and the columns whose values follow from theirs."""
