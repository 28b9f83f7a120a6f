"""Times the same sweep with one process and with several, and prints the speed-up.

    python benchmarks/sweep_speedup.py [--jobs 2] [--runs 16]

Each time is that of the whole command, start of the cluster included. Every solve has one thread and ends at a gap,
not at a time limit, so that both sweeps do the same work. Run it on a machine that is otherwise idle.
"""

import argparse
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def location_problem(depots: int = 25, markets: int = 100, seed: int = 1) -> dict[str, object]:
    """Capacitated depots and markets at random places."""
    draw = random.Random(seed).uniform
    sites, customers = [f"D{n}" for n in range(depots)], [f"M{n}" for n in range(markets)]

    def by_site(names: list[str], low: float, high: float) -> dict[str, object]:
        return {"by": "site", "values": {name: round(draw(low, high)) for name in names}}

    return {
        "clsc": 1,
        "name": "Sweep speed-up",
        "products": ["goods"],
        "locations": {name: {"lat": draw(44, 50), "lon": draw(0, 8)} for name in sites + customers},
        "echelons": {
            "depots": {
                "sites": sites,
                "fixed_cost": by_site(sites, 6000, 12000),
                "supply": {"products": ["goods"], "max": by_site(sites, 100, 300)},
            },
            "markets": {"kind": "customer", "sites": customers, "demand": by_site(customers, 5, 35)},
        },
        "flows": {"delivery": {"from": "depots", "to": "markets", "products": ["goods"], "cost_per_distance": 0.15}},
    }


def timed_sweep(spec: Path, runs: int, jobs: int) -> tuple[float, list[float]]:
    factors = ",".join(f"{1 + 0.02 * run:.2f}" for run in range(runs))
    command = [sys.executable, "-m", "clsc_dsl", "sweep", str(spec), "--scale", f"echelons.depots.fixed_cost={factors}"]
    command += ["--jobs", str(jobs), "--threads", "1", "--gap", "0", "--no-cross-check", "--json"]
    started = time.monotonic()
    done = subprocess.run([*command, "--out", str(spec.parent / f"jobs-{jobs}")], stdout=subprocess.PIPE, check=True)
    return time.monotonic() - started, [run["objective"] for run in json.loads(done.stdout)["runs"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--runs", type=int, default=16)
    arguments = parser.parse_args()
    if arguments.jobs < 2:
        parser.error("--jobs must be 2 or more: it is set against 1.")
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "spec.yaml")
        spec.write_text(json.dumps(location_problem(), indent=1))
        (alone, costs), (shared, again) = (timed_sweep(spec, arguments.runs, jobs) for jobs in (1, arguments.jobs))
    if not all(math.isclose(a, b, rel_tol=1e-6) for a, b in zip(costs, again, strict=True)):
        sys.exit(f"The two sweeps disagree: {costs} against {again}")
    print(f"{arguments.runs} runs on {os.cpu_count()} cores, with equal costs in both sweeps")
    print(f"--jobs 1: {alone:.1f} s\n--jobs {arguments.jobs}: {shared:.1f} s\nspeed-up: {alone / shared:.2f}")


if __name__ == "__main__":
    main()
