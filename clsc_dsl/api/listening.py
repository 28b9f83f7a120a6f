"""How a job speaks while it runs. It never prints."""

from collections.abc import Callable
from dataclasses import dataclass


def _ignore(_: str) -> None:
    pass


@dataclass(frozen=True)
class Listener:
    note: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore


NOBODY = Listener()
