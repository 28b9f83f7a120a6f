"""One design of the drinks wholesaler for many equally likely futures, which differ in demand, returns and fuel."""

from dataclasses import dataclass

from benchmarks.shapes.draft import Draft, Keys
from benchmarks.shapes.sourcing import Sourcing


@dataclass(frozen=True)
class Scenarios(Sourcing):
    breweries: int = 4
    depots: int = 18
    customers: int = 110
    yards: int = 8
    scenarios: int = 20

    def spec(self, draft: Draft) -> Keys:
        spec = self.wholesaler(draft, room=2.6, single_source=False)
        spec["echelons"]["pubs"]["unmet_cost"] = 45  # so that the rarest boom need not be served in full
        return spec | {"scenarios": {f"future{n + 1}": self._future(draft) for n in range(self.scenarios)}}

    def _future(self, draft: Draft) -> Keys:
        thirst = draft.around(1, 0.35)
        factors = {
            "echelons.pubs.demand": thirst,
            "echelons.pubs.min_delivery": thirst,
            "bom.drink_*.outputs.keg": draft.around(1, 0.4),
            "flows.*.cost_per_distance": draft.around(1, 0.2),
        }
        return {"probability": 1 / self.scenarios, "scale": factors}

    def __repr__(self) -> str:
        """It seeds the data. More scenarios then leave the network, and the first scenarios, as they were."""
        return f"Scenarios({self.breweries}, {self.depots}, {self.customers}, {self.yards})"
