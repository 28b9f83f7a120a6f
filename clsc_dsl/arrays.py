"""The type of a bare numpy array, for every stage."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
