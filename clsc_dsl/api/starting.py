"""What a newcomer begins with: a spec to edit, and the schemas for an editor. It needs no numerical library."""

import json
from pathlib import Path

from clsc_dsl.assets import asset
from clsc_dsl.errors import ClscError
from clsc_dsl.version import version

__all__ = ["init", "schema", "version", "write_schema"]


def init(folder: Path) -> list[Path]:
    """Copy the starter into `folder`, and give its files there."""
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
    return list(files)


def schema(of_summary: bool = False) -> str:
    """The JSON Schema of a spec, or of summary.json."""
    if of_summary:
        from clsc_dsl.plan.summary import json_schema
    else:
        from clsc_dsl.spec import json_schema
    return json.dumps(json_schema(), indent=2, ensure_ascii=False) + "\n"


def write_schema(output: Path, of_summary: bool = False) -> None:
    if output.suffix != ".json":
        raise ClscError(f"{output}: the schema is JSON. End the name in .json.")
    from clsc_dsl.model.files import replacing

    with replacing(output) as stream:
        stream.write(schema(of_summary).encode())
