"""The errors that users see. The command line prints them without a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One fault or doubt in the input: where it is, its cause, and how to mend it."""

    message: str
    file: str = ""
    line: int | None = None
    path: str = ""
    hint: str = ""

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        text = ": ".join(part for part in (place, self.path, self.message) if part)
        return f"{text} {self.hint}" if self.hint else text


class ClscError(Exception):
    """Bad input or usage. The message gives the cause and what to try."""


class SpecError(ClscError):
    """A spec or its tables cannot be used. `problems` lists every fault found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class ClscWarning(UserWarning):
    """Something that clsc did to the user's files, which they should know of."""


class VerificationError(ClscError):
    """A solver's plan broke a rule of the spec, so it is not reported."""
