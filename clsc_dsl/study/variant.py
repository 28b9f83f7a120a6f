"""A spec together with the changes to make to it."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from clsc_dsl.errors import ClscError
from clsc_dsl.network import build_network
from clsc_dsl.network.types import Network
from clsc_dsl.spec import Source, Spec, load_spec, read_source


@dataclass(frozen=True)
class Variant:
    path: Path
    scenario: str | None = None
    set: Mapping[str, Any] = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)
    max_size: int | None = None
    source: Source | None = None  # stands for the file at `path`, once that is parsed or if there is none

    def parsed(self) -> "Variant":
        """For loading many times. The file is then read no more."""
        return replace(self, source=self.source or read_source(self.path))

    def in_scenario(self, name: str) -> "Variant":
        """With one of the spec's scenarios chosen. Faults in the others then go unseen."""
        return replace(self, scenario=name, source=(self.source or read_source(self.path)).with_only(name))

    def spec(self) -> Spec:
        return load_spec(self.source or self.path, scenario=self.scenario, set=self.set, scale=self.scale)

    def network(self) -> Network:
        return build_network(self.spec(), max_size=self.max_size)


def split_outside(text: str, separator: str) -> list[str]:
    """Split where `separator` is in no quotes or brackets. An apostrophe within a word opens no quote."""
    parts, start, depth, quote = [], 0, 0, ""
    for at, char in enumerate(text):
        if quote:
            quote = "" if char == quote else quote
        elif char in "\"'" and not text[at - 1 : at].isalnum():
            quote = char
        elif char in "[{":
            depth += 1
        elif char in "]}":
            depth -= 1
        elif char == separator and depth <= 0:
            parts.append(text[start:at])
            start = at + 1
    return [*parts, text[start:]]


def assignments(texts: Iterable[str] | None, flag: str, example: str) -> dict[str, str]:
    """The `KEY=VALUE` texts of a repeated flag, as a mapping."""
    found: dict[str, str] = {}
    for text in texts or ():
        key, *rest = split_outside(text, "=")
        key, value = key.strip(), "=".join(rest).strip()
        if not key or not value:
            raise ClscError(f"{flag} {text}: it needs a name, `=` and a value, as in {flag} {example}.")
        if key in found:
            raise ClscError(f"{flag} names {key} twice. Give it once.")
        found[key] = value
    return found


def folder_name(label: str, identity: str) -> str:
    """A name that every file system takes: what it can of `label`, made unique by a digest of `identity`."""
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    readable = re.sub(r"[^a-z0-9._-]+", "_", letters.lower())[:40].strip("._-")
    digest = hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:8]
    return f"{readable}-{digest}" if readable else digest


def folder_for(name: str) -> str:
    """The name itself, if it is safe as a folder everywhere, and distinct even where letter case is ignored."""
    safe = re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,39}", name) and not re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", name)
    return name if safe else folder_name(name, name)
