"""`clsc init` and `clsc schema`."""

import json
import shlex
from pathlib import Path

from clsc_dsl.assets import asset
from clsc_dsl.cli import terminal
from clsc_dsl.errors import ClscError


def init(folder: Path) -> None:
    starter = asset("specs/starter")
    files = {folder / path.relative_to(starter): path for path in sorted(starter.rglob("*")) if path.is_file()}
    missing = {target: source for target, source in files.items() if not (target.exists() or target.is_symlink())}
    for target, source in files.items():
        if target not in missing and not (target.is_file() and target.read_bytes() == source.read_bytes()):
            raise ClscError(f"{target} is already there, and nothing was written. Choose another folder.")
    if folder.exists() and not folder.is_dir():
        raise ClscError(f"{folder} is a file. Name a folder, or one to make.")
    for target, source in missing.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as stream:
            stream.write(source.read_bytes())
    terminal.say(f"The starter is in {', '.join(map(str, files))}.")
    terminal.say(f"Next: clsc solve {shlex.quote(str(folder / 'spec.yaml'))}")


def schema(output: Path | None) -> None:
    from clsc_dsl.spec import json_schema

    text = json.dumps(json_schema(), indent=2, ensure_ascii=False) + "\n"
    if output is None:
        print(text, end="")
        return
    if output.suffix != ".json":
        raise ClscError(f"{output}: the schema is JSON. End the name in .json.")
    from clsc_dsl.model.files import replacing

    with replacing(output) as stream:
        stream.write(text.encode())
