"""What a job is asked to work on."""

from dataclasses import dataclass
from pathlib import Path

from clsc_dsl.errors import ClscError
from clsc_dsl.study.cluster import Machines
from clsc_dsl.study.options import Options
from clsc_dsl.study.variant import Variant, assignments, folder_for

__all__ = ["Machines", "Options", "Request", "Variant", "assignments"]


@dataclass(frozen=True)
class Request:
    """Which model to build, and how to solve it."""

    variant: Variant
    options: Options
    design: Path | None = None
    stochastic: bool = False
    start: Path | None = None
    machines: Machines = Machines()

    def __post_init__(self) -> None:
        if (self.machines.jobs or self.machines.scheduler) and not self.stochastic:
            raise ClscError(
                "--jobs and --scheduler share out the scenarios of --stochastic, and one spec is one job. "
                "To set how many cores it uses, give --threads."
            )
        if self.design is not None and self.stochastic:
            raise ClscError(
                "--stochastic chooses a design, and --design fixes one. "
                "To try a design in every scenario, use `clsc sweep SPEC --scenarios --design DIR`."
            )

    def default_folder(self, suffix: str = "") -> Path:
        """results/NAME, after the spec's file, or after its folder if the file is just `spec`."""
        path = self.variant.path.absolute()
        scenario = self.variant.scenario and folder_for(self.variant.scenario)
        kind = "stochastic" if self.stochastic else "design" if self.design else ""
        name = path.resolve().parent.name if path.stem == "spec" else path.stem
        return Path("results", "-".join(filter(None, (name or "spec", scenario, kind, suffix))))
