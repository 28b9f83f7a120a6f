"""Finds the files that ship with the package: inside it in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def asset(relative: str) -> Path:
    """The shipped file or folder at `relative`, such as ``templates`` or ``specs/starter``."""
    beside = _PACKAGE.parent
    in_checkout = not (_PACKAGE / "_data").is_dir()
    return (beside if in_checkout else _PACKAGE / "_data") / relative
