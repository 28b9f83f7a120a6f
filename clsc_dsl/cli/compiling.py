"""`clsc compile`."""

from pathlib import Path

from clsc_dsl.api.compiling import write_model
from clsc_dsl.api.request import Request
from clsc_dsl.cli import terminal
from clsc_dsl.cli.session import Session


def compile(session: Session, request: Request, outputs: list[Path], with_names: bool) -> None:
    compiled, files = write_model(request, outputs, with_names, terminal.LISTENER)
    written, size = list(map(str, files)), compiled.size
    if session.json:
        session.answer({"status": "compiled", "formulation": compiled.formulation, "model": size, "files": written})
    else:
        whole = ", ".join(f"{size[kind]:,} {kind}" for kind in ("binaries", "integers") if kind in size)
        counts = f"{size['variables']:,} variables ({whole}), {size['constraints']:,} constraints"
        terminal.say(f"Wrote {', '.join(written)}: {counts}.")
