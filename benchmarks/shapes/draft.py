"""What every shape is made with: a seeded map, its tables, and figures that vary by site."""

import csv
import math
import random
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Self

Keys = dict[str, Any]
"""A spec, or a part of one, as it will be written."""

_CENTRE = 49.5, 22.0  # far from any coast
_KM_PER_DEGREE = 111.195
_CITIES = 12
_SHARE_IN_CITIES = 0.6


class Draft:
    """The folder of one network while it is being written."""

    def __init__(self, folder: Path, rng: random.Random) -> None:
        self.folder, self.rng = folder, rng

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Keys:
        """Write a table, and give the keys that name it in a spec."""
        with (self.folder / name).open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, lineterminator="\n").writerows([header, *rows])
        return {"table": name}

    def around(self, typical: float, spread: float = 0.25) -> float:
        return rounded(typical * self.rng.uniform(1 - spread, 1 + spread))

    def each_site(self, sites: Iterable[str], typical: float, spread: float = 0.25) -> Keys:
        return by_site({site: self.around(typical, spread) for site in sites})

    def shares(self, sites: Iterable[str], total: float, spread: float = 0.3) -> dict[str, float]:
        """Uneven parts of `total`."""
        weights = {site: self.around(1, spread) for site in sites}
        whole = sum(weights.values())
        return {site: rounded(total * weight / whole) for site, weight in weights.items()}

    def rents(self, capacities: Mapping[str, float], per_unit: float) -> Keys:
        """Costs of `per_unit` for the capacity of an average site, and less for each unit of a larger one."""
        mean = sum(capacities.values()) / len(capacities)
        return by_site({s: self.around(per_unit * mean * (c / mean) ** 0.7, 0.15) for s, c in capacities.items()})

    def demand(
        self, sites: Sequence[str], products: Sequence[str], trend: Sequence[float], mean: float
    ) -> tuple[Keys, float]:
        """A table of demand that follows `trend` by macro period, and its total in the busiest of them."""
        rows, totals = [], [0.0] * len(trend)
        for site in sites:
            size = mean * self.size()
            for product in products:
                usual = self.around(size, 0.5)
                for macro, factor in enumerate(trend):
                    rows.append((site, product, macro + 1, value := self.around(usual * factor, 0.08)))
                    totals[macro] += value
        return self.table("demand.csv", ("site", "product", "macro", "value"), rows), max(totals)

    def size(self) -> float:
        """How large a customer is: about 1 on average, with a few at up to 4."""
        return min(4.0, self.rng.lognormvariate(-0.18, 0.6))


class Country:
    """A square with cities, round which most sites lie. Its area goes with its customers, so scale keeps density."""

    def __init__(self, draft: Draft, customers: int, km_apart: float) -> None:
        self.draft, self.side = draft, km_apart * math.sqrt(customers)
        self.cities = [self._anywhere() for _ in range(_CITIES)]
        self.places: dict[str, tuple[float, float]] = {}

    def sites(self, kind: str, count: int) -> list[str]:
        rng, names = self.draft.rng, [f"{kind}{n + 1}" for n in range(count)]
        for name in names:
            east, north = self._anywhere()
            if rng.random() < _SHARE_IN_CITIES:
                east, north = (rng.gauss(middle, self.side / 16) for middle in rng.choice(self.cities))
            lat = _CENTRE[0] + north / _KM_PER_DEGREE
            lon = _CENTRE[1] + east / (_KM_PER_DEGREE * math.cos(math.radians(lat)))
            self.places[name] = round(lat, 4), round(lon, 4)
        return names

    def km(self, origin: str, destination: str) -> float:
        """The great-circle distance."""
        lat1, lon1, lat2, lon2 = map(math.radians, (*self.places[origin], *self.places[destination]))
        haversine = (
            math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
        )
        return math.degrees(2 * math.asin(math.sqrt(haversine))) * _KM_PER_DEGREE

    def nearest(self, site: str, among: Iterable[str]) -> str:
        return min(among, key=lambda other: self.km(site, other))

    def locations(self) -> Keys:
        rows = [(name, *place) for name, place in self.places.items()]
        return self.draft.table("locations.csv", ("name", "lat", "lon"), rows)

    def _anywhere(self) -> tuple[float, float]:
        draw = self.draft.rng.uniform
        return draw(-self.side / 2, self.side / 2), draw(-self.side / 2, self.side / 2)


class Kind(ABC):
    """A kind of network. Each is a frozen dataclass of its sizes."""

    COUNTS: ClassVar[tuple[str, ...]]
    """The fields that a scale multiplies."""

    @abstractmethod
    def spec(self, draft: Draft) -> Keys:
        """Write the tables, and give the spec's keys."""

    def scaled(self, factor: float) -> Self:
        """The same kind with `factor` times as many sites, but at least two of each, so that there is a choice."""
        return replace(self, **{name: max(2, round(getattr(self, name) * factor)) for name in self.COUNTS})


def flow(origin: str, destination: str, products: Iterable[str], per_km: float, **more: object) -> Keys:
    return {"from": origin, "to": destination, "products": list(products), "cost_per_distance": per_km, **more}


def recipe(at: str, inputs: Mapping[str, float], outputs: Mapping[str, float], **more: object) -> Keys:
    return {"at": at, "inputs": dict(inputs), "outputs": dict(outputs), **more}


def by_site(values: Mapping[str, float]) -> Keys:
    return {"by": "site", "values": dict(values)}


def by_macro(values: Iterable[float]) -> Keys:
    return {"by": "macro", "values": [rounded(value) for value in values]}


def rounded(value: float) -> float:
    """To four figures."""
    return float(f"{value:.4g}")
