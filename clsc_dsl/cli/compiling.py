"""`clsc compile`."""

from pathlib import Path

from clsc_dsl.cli import inputs, terminal
from clsc_dsl.cli.session import Session
from clsc_dsl.errors import ClscError
from clsc_dsl.model import Built, compile_model, compile_stochastic
from clsc_dsl.study.results import design_of

_OUR_OPENINGS = {".lp": b"\\ Written by clsc", ".mps": b"NAME clsc ", ".csv": b"name,type,kind,"}


def compile(session: Session, request: inputs.Request, outputs: list[Path], with_names: bool) -> None:
    """A file named with -o is replaced, as asked. One whose name clsc chose is replaced only if clsc wrote it."""
    files = list(dict.fromkeys(outputs)) or [Path(request.variant.path.stem + suffix) for suffix in (".lp", ".mps")]
    for path in files:
        if path.suffix.lower() not in (".lp", ".mps") or path.is_dir():
            raise ClscError(f"{path}: -o takes a file whose name ends in .lp or .mps, which chooses the format.")
    names = [files[0].with_suffix(".names.csv")] if with_names else []
    for path in names if outputs else files + names:
        _refuse_foreign(path)

    compiled = _compiled(request)
    for path in files:
        compiled.write(path)
    for path in names:
        compiled.write_names(path)
    written, size = [str(path) for path in files + names], compiled.size
    if session.json:
        session.answer({"status": "compiled", "formulation": compiled.formulation, "model": size, "files": written})
    else:
        counts = f"{size['variables']:,} variables ({size['binaries']:,} binaries), {size['constraints']:,} constraints"
        terminal.say(f"Wrote {', '.join(written)}: {counts}.")


def _compiled(request: inputs.Request) -> Built:
    if request.stochastic:
        scenarios = inputs.scenarios(request.variant)
        _, first = next(iter(scenarios.values()))
        return compile_stochastic(scenarios, formulation=request.options.formulation_for(first))
    design = None if request.design is None else design_of(request.design)
    network = inputs.network(request.variant)
    return compile_model(network, formulation=request.options.formulation_for(network), design=design)


def _refuse_foreign(path: Path) -> None:
    if not path.exists():
        return
    opening = _OUR_OPENINGS[path.suffix]
    if path.is_file():
        with path.open("rb") as stream:
            if stream.read(len(opening)) == opening:
                return
    raise ClscError(f"{path} is there already, and clsc did not write it. Move it, or choose another name with -o.")
