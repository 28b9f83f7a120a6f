from tests.study.conftest import clsc, cluster, spec

__all__ = ["clsc", "cluster", "spec"]
