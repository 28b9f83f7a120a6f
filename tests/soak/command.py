"""Solves random specs by every route for as long as it is told, and writes out each spec that draws a false claim."""

import argparse
import itertools
import time
from collections import Counter, defaultdict
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from ruamel.yaml import YAML

from tests.soak.cases import GENERATORS, draw_case
from tests.soak.comparing import compare
from tests.soak.routes import routes_for
from tests.soak.workers import results_of


def main(arguments=None, compare=compare):
    """Gives the exit code: 1 if any spec failed."""
    options, started = _parser().parse_args(arguments), time.monotonic()
    counts, failed = defaultdict(Counter), 0
    results = results_of(_cases(options), partial(compare, only=options.route), options.jobs, options.patience)
    with closing(results), suppress(KeyboardInterrupt):
        for case, result in results:
            _count(counts, case, result)
            if result.failures:
                failed += 1
                path = _write(options.out, case, result)
                print(f"FAILED spec {counts['by generator'].total()}, {path}: {result.failures[0]}", flush=True)
    print(f"specs: {counts['by generator'].total()} in {(time.monotonic() - started) / 60:.1f} minutes")
    for title, counted in counts.items():
        print(f"{title}: {', '.join(f'{name} {count}' for name, count in sorted(counted.items())) or 'none'}")
    print(f"comparisons: {counts['comparisons by status'].total()}")
    print(f"oracles gave up: {counts['by oracle']['none']}")
    print(f"failures: {failed}")
    return int(failed > 0)


def _parser():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    add, routes = parser.add_argument, [route.name for route in routes_for(draw_case("plain", 0))]
    add("--minutes", type=float, default=30, help="begin no spec after this long (default: 30)")
    add("--specs", type=int, help="stop after this many specs")
    add("--seed", type=int, default=0, help="the first seed; each is given to every generator in turn (default: 0)")
    add("--jobs", type=int, default=1, choices=range(1, 257), metavar="N", help="how many specs at once (default: 1)")
    add("--out", type=Path, default=Path("soak-failures"), help="where failing specs go (default: soak-failures)")
    add("--generator", action="append", choices=GENERATORS, help="use only this one; may be repeated")
    add("--route", action="append", choices=routes, help="take only this one; may be repeated")
    add("--patience", type=float, default=120, help="the seconds after which one solve has hung (default: 120)")
    return parser


def _cases(options):
    deadline = time.monotonic() + 60 * options.minutes
    names = (
        (generator, seed) for seed in itertools.count(options.seed) for generator in options.generator or GENERATORS
    )
    for generator, seed in itertools.islice(names, options.specs):
        if time.monotonic() >= deadline:
            return
        yield draw_case(generator, seed)


def _count(counts, case, result):
    counts["by generator"][case.generator] += 1
    counts["by units"]["alike" if case.spec is case.original else "mixed"] += 1
    counts["by oracle"][result.oracle] += 1
    if result.optimum is not None:
        counts["by true status"][result.optimum if isinstance(result.optimum, str) else "optimal"] += 1
        counts["comparisons by status"].update(result.statuses.values())


def _write(folder, case, result):
    """The spec, as `clsc solve` takes it, under comments that say what went wrong and how to see it again."""
    folder.mkdir(parents=True, exist_ok=True)
    path, yaml = folder / f"{case.generator}-{case.seed}.yaml", YAML(typ="safe")
    yaml.width, yaml.sort_base_mapping_type_on_output = 120, False
    yaml.representer.ignore_aliases = lambda _: True
    notes = [*result.failures, f"Again: python -m tests.soak --generator {case.generator} --seed {case.seed} --specs 1"]
    notes += ["Solve it with --stochastic."] * case.stochastic
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"# {note}\n" for note in notes)
        yaml.dump({"clsc": 1, **case.spec}, file)
    return path
