"""The `Network`: a spec with every value resolved to a labelled array.

Each array has all the dimensions named in its comment, in that order, and holds no NaN unless its comment says so.
Values that do not vary are read-only broadcast views, so they take no memory. A limit that is not set is infinite.
`site`, `product` and `macro` are labelled with text, `period` with 1..T and `lane` with 0..n-1. Costs are as typed:
not discounted, and without the carbon price.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from xarray import DataArray

from clsc_dsl.errors import Problem

if TYPE_CHECKING:
    from clsc_dsl.network.sums import Rule


class Landing(NamedTuple):
    """One of the periods in which something that takes time ends, such as a shipment."""

    period: NDArray[np.int64]  # -1 where there is none
    share: NDArray[np.float64]  # what one unit, started in each year, adds to an average year there; 0 for none


@dataclass(frozen=True)
class Horizon:
    """The two time scales. Periods are counted from 0 through the whole horizon.

    A period stands for the same micro period in each year of its macro period. The *calendar* is the horizon written
    out year by year, and a lag counts its micro periods.
    """

    macro: tuple[str, ...]
    micro: tuple[str, ...]
    cyclic: bool = False
    discount_rate: float = 0.0
    years: tuple[int, ...] = ()  # how many like years each macro period stands for; one each if empty

    @property
    def length(self) -> int:
        return len(self.macro) * len(self.micro)

    @property
    def periods(self) -> pd.Index:
        return pd.RangeIndex(1, self.length + 1, name="period")

    @property
    def macros(self) -> pd.Index:
        return pd.Index(self.macro, name="macro", dtype=object)

    @property
    def macro_of(self) -> NDArray[np.int64]:
        """The position of each period's macro period."""
        return np.arange(self.length) // len(self.micro)

    @property
    def discount(self) -> NDArray[np.float64]:
        """What one unit of money in the first year of each macro period is worth in the first year of all."""
        return (1.0 + self.discount_rate) ** -(np.cumsum(self.spans) - self.spans)

    @property
    def spans(self) -> NDArray[np.float64]:
        """The years of each macro period."""
        return np.array(self.years or [1] * len(self.macro), dtype=float)

    @property
    def several_years(self) -> bool:
        """Whether some macro period stands for more than one year."""
        return max(self.years, default=1) > 1

    @property
    def total_years(self) -> int:
        return sum(self.years) or len(self.macro)

    @property
    def calendar_length(self) -> int:
        return self.total_years * len(self.micro)

    @property
    def dates(self) -> NDArray[np.int64]:
        """The position of each period on the calendar, in the first year of its macro period."""
        years_before = (np.cumsum(self.spans) - self.spans).astype(np.int64)
        return (years_before[:, None] * len(self.micro) + np.arange(len(self.micro))).ravel()

    @property
    def initial_share(self) -> NDArray[np.float64]:
        """By period: what one unit of initial stock adds to an average year. Only the first year of all has it."""
        return (np.arange(self.length) == 0) / self.spans[0]

    def year_ends(self, period: ArrayLike, lag: ArrayLike) -> NDArray[np.int64]:
        """How many ends of a year lie between a period and `lag` later."""
        return np.asarray((np.asarray(period) % len(self.micro) + np.asarray(lag)) // len(self.micro))

    def ends_in_time(self, period: ArrayLike, lag: ArrayLike) -> NDArray[np.bool_]:
        """Whether what starts in a period ends within the horizon, even if it starts in the last of its years."""
        years_left = self.total_years - np.cumsum(self.spans)[self.macro_of[np.asarray(period)]]
        return np.asarray((self.year_ends(period, lag) <= years_left) | self.cyclic)

    def landings(self, period: ArrayLike, lag: ArrayLike) -> list[Landing]:
        """Where what starts in a period, in each of its years, is `lag` later: the paper's operator Υ.

        Its years may end in several macro periods. Each has one entry, and the first is where the first year's ends.
        The share is the number of years that end there, over all the years there. What ends after the horizon is in
        no entry. The arguments broadcast against each other.
        """
        period, lag = np.asarray(period), np.asarray(lag)
        if not (self.several_years and lag.any()):
            after = period + lag
            after = after % self.length if self.cyclic else np.where(after < self.length, after, -1)
            return [Landing(after, (after >= 0).astype(float))]
        lags, which = np.unique(lag, return_inverse=True)
        cell = which.reshape(lag.shape), period
        return [Landing(each.period[cell], each.share[cell]) for each in self._landings(lags[:, None])]

    def _landings(self, lag: NDArray[np.int64]) -> Iterator[Landing]:
        """By lag and period."""
        period, micros, macros = np.arange(self.length), len(self.micro), len(self.macro)
        ends = np.cumsum(self.spans)
        starts = ends - self.spans
        first = self.dates // micros + self.year_ends(period, lag)
        first = first % self.total_years if self.cyclic else first
        beyond = first + self.spans[self.macro_of]
        for step in range(macros):
            macro = (np.searchsorted(ends, first, side="right") + step) % macros
            years = sum(
                (np.minimum(beyond, ends[macro] + lap) - np.maximum(first, starts[macro] + lap)).clip(min=0.0)
                for lap in ((0, self.total_years) if self.cyclic else (0,))
            )
            if step and not np.any(years):
                return
            yield Landing(np.where(years, macro * micros + (period + lag) % micros, -1), years / self.spans[macro])

    def payments(self, falls: str) -> NDArray[np.float64]:
        """How often money is paid in each macro period, if it `falls` "yearly", in its "first" year or its "last"."""
        return self.spans if falls == "yearly" else np.ones(len(self.macro))

    def worth(self, falls: str) -> NDArray[np.float64]:
        """What those payments, of 1 each, are worth in the first year of all."""
        years, growth = self.spans, 1.0 + self.discount_rate
        if growth == 1:
            return self.payments(falls)
        first = self.discount
        if falls == "yearly":
            return first * np.where(years == 1, 1.0, (1 - growth**-years) / (1 - 1 / growth))
        return first if falls == "first" else first * growth ** (1 - years)


@dataclass(frozen=True)
class Supply:
    """What a facility echelon may buy. `product` runs over `supply.products`."""

    cost: DataArray  # site, product, period
    emissions: DataArray  # site, product, period
    min: DataArray  # site, period
    max: DataArray  # site, period


@dataclass(frozen=True)
class Storage:
    """What a facility echelon may hold. `product` runs over `Facilities.products`."""

    cost: DataArray  # site, product, period
    capacity: DataArray  # site, period; by weight
    product_capacity: DataArray  # site, product, period
    safety_stock: DataArray  # site, product, period
    initial: DataArray  # site, product
    final: DataArray  # site, product


@dataclass(frozen=True)
class Disposal:
    """What may leave the chain at a facility echelon. `product` runs over `disposal.products`."""

    cost: DataArray  # site, product, period
    emissions: DataArray  # site, product, period
    recovery_target: DataArray  # site, product, macro
    max: DataArray  # site, period
    product_max: DataArray  # site, product, period


@dataclass(frozen=True)
class Size:
    """One size that a site may take. Its costs add to the echelon's, and its limits hold beside the echelon's."""

    opening_cost: DataArray  # site, macro; the spec's `fixed_cost`
    operating_cost: DataArray  # site, macro
    throughput: DataArray  # site, period
    production: DataArray  # site, period
    supply: DataArray  # site, period
    storage: DataArray  # site, period; by weight

    @property
    def fixed_cost(self) -> DataArray:
        """By site: the price of opening in the first macro period."""
        return self.opening_cost.isel(macro=0, drop=True)


@dataclass(frozen=True)
class Expansion:
    """What an open site may add to one of its limits, and to that of its size. It is lost on closing."""

    cost: DataArray  # site, macro
    operating_cost: DataArray  # site, macro
    max: DataArray  # site


@dataclass(frozen=True)
class Recipe:
    """A `bom` entry. At a customer echelon it has one input, and no cost, setup, emissions or resources."""

    name: str
    inputs: Mapping[str, float]  # quantities are above 0
    outputs: Mapping[str, float]  # quantities are above 0: an output of 0 is left out
    time: int
    cost: DataArray  # site, period
    setup_cost: DataArray  # site, period
    emissions: DataArray  # site, period
    uses: Mapping[str, DataArray]  # resource: site, period

    def uses_up(self, products: Collection[str]) -> float:
        """How much of these products a run takes and does not give back."""
        return sum(max(0.0, q - self.outputs.get(p, 0.0)) for p, q in self.inputs.items() if p in products)


@dataclass(frozen=True)
class Facilities:
    """A facility echelon."""

    name: str
    sites: pd.Index
    products: pd.Index  # every product that a flow, recipe, supply, disposal or stock level names here
    existing: DataArray  # site; bool. Open before the horizon
    existing_size: DataArray  # site; the name of an existing site's size, or blank
    forced_open: DataArray  # site; bool
    forced_closed: DataArray  # site; bool
    out_of_use: DataArray  # site; bool. It may be built and paid for, but does nothing in this scenario
    min_open: int | None
    max_open: int | None
    staged: bool
    opening_cost: DataArray  # site, macro; the spec's `fixed_cost`
    operating_cost: DataArray  # site, macro
    closing_cost: DataArray | None  # site, macro; None if a site cannot close
    residual_value: DataArray  # site
    expansion: Mapping[str, Expansion]  # by measure: supply, production, throughput or storage
    sizes: Mapping[str, Size]
    supply: Supply | None
    storage: Storage | None
    disposal: Disposal | None
    production_min: DataArray  # site, period
    production_max: DataArray  # site, period
    throughput_min: DataArray  # site, period
    throughput_max: DataArray  # site, period
    # Whether goods that come back count towards the least throughput. Only a relaxation of the model lets them.
    counts_round_trips: bool = field(default=False, kw_only=True)
    resources: Mapping[str, DataArray]  # resource: site, period
    recipes: tuple[Recipe, ...]

    @property
    def fixed_cost(self) -> DataArray:
        """By site: the price of opening in the first macro period."""
        return self.opening_cost.isel(macro=0, drop=True)

    @property
    def closes_midway(self) -> bool:
        """Whether a site that is open in one macro period can be closed in the next."""
        return self.staged and self.closing_cost is not None


@dataclass(frozen=True)
class Customers:
    """A customer echelon.

    `product` runs over `products` in the arrays about demand, and over `returned` in those about returns. The two
    minimums are 0 wherever they do not apply: before ξ, with no demand, or too late to arrive.
    """

    name: str
    sites: pd.Index
    products: pd.Index  # those with some demand
    returned: pd.Index  # outputs of the recipes here, and products with some arisings
    demand: DataArray  # site, product, macro; infinite where it is unlimited, if only in one period
    due: DataArray  # the same demand as it falls due: site, product, and period if it is by micro, or else macro
    price: DataArray  # site, product, macro
    unmet_cost: DataArray | None  # as `due`; None if demand must be met
    min_delivery: DataArray  # site, product, period
    exclusion_cost: DataArray | None  # site; None if every customer must be served
    single_source: bool
    arisings: DataArray  # site, product, period
    uncollected_cost: DataArray | None  # site, product, macro; None if all must be collected
    min_collection: DataArray  # site, product, period
    recipes: tuple[Recipe, ...]

    @property
    def timed(self) -> bool:
        """Whether demand is due in a very period."""
        return "period" in self.due.dims

    def most_in_period(self, horizon: Horizon) -> DataArray:
        """By site, product and period: the most that may arrive."""
        return self.due if self.timed else self.due.isel(macro=horizon.macro_of)


@dataclass(frozen=True)
class Vehicle:
    """The whole vehicles in which a flow's loads go."""

    capacity: DataArray  # lane; by weight, above 0
    cost: DataArray  # lane, period; includes the cost of distance
    emissions: DataArray  # lane, period


@dataclass(frozen=True)
class Flow:
    """A named flow and the lanes that exist on it. Periods are those of departure."""

    name: str
    source: str  # echelon
    target: str  # echelon
    products: pd.Index
    origin: NDArray[np.int64]  # for each lane, a position in the source's sites
    destination: NDArray[np.int64]  # for each lane, a position in the target's sites
    time: DataArray  # lane; integer
    distance: DataArray  # lane; NaN where it is unknown, and so not needed
    cost: DataArray  # lane, product, period; includes the cost of distance
    emissions: DataArray  # lane, product, period; includes the emissions of distance
    min: DataArray  # lane, period; by weight
    max: DataArray  # lane, period; by weight
    fixed_cost: DataArray  # lane, period
    vehicle: Vehicle | None
    volume: DataArray | None  # lane, product, macro; None if the amounts are free


@dataclass(frozen=True)
class RecycledContent:
    """The least share of recycled products among the recycled and virgin products that recipes use up.

    Only runs whose output can reach a customer count.
    """

    share: DataArray  # macro
    recycled: tuple[str, ...]
    virgin: tuple[str, ...]
    at: tuple[str, ...]  # the facility echelons whose recipes count


@dataclass(frozen=True)
class Policy:
    """Rules for the network as a whole."""

    carbon_price: DataArray  # macro
    carbon_cap: DataArray  # macro
    service_level: DataArray  # macro; 0 if there is no target
    collection_rate: DataArray  # macro; 0 if there is no target
    recycled_content: RecycledContent | None


@dataclass(frozen=True)
class Network:
    """Everything that the model, the verifier and the diagnosis need to know about a spec."""

    name: str
    units: Mapping[str, str]  # any of quantity, money, distance, emissions
    horizon: Horizon
    products: pd.Index
    weight: DataArray  # product; above 0
    locations: pd.DataFrame  # lat and lon, indexed by name; may be empty
    facilities: Mapping[str, Facilities]
    customers: Mapping[str, Customers]
    echelon_order: tuple[str, ...]  # as in the spec
    flows: Mapping[str, Flow]
    policy: Policy
    solve_defaults: Mapping[str, Any]  # the keys set in the spec's `solve:` section
    inputs_hash: str  # SHA-256 of the spec after its changes and of its tables, wherever the files lie
    source: Mapping[str, Any]  # spec (file name), scenario, set, scale: what was loaded
    warnings: tuple[Problem, ...]
    locate: Callable[[tuple[str, ...]], tuple[str, int | None]]  # key path: file and line of it or its nearest parent
    inputs: frozenset[Path] = frozenset()  # the files that the spec reads, which no writer may replace
    origin: Any = None  # what `load` was given, for the jobs that load it again with other changes
    rules: "Mapping[str, Rule]" = field(default_factory=dict)

    def echelon(self, name: str) -> Facilities | Customers:
        return self.facilities[name] if name in self.facilities else self.customers[name]
