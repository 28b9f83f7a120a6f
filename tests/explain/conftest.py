from tests.cli.support import clsc, spec

__all__ = ["clsc", "spec"]
