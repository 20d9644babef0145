"""Array types and helpers, shared by every layer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]


def chain(first: Floats, second: Floats) -> Floats:
    """The rows of both, with no copy where one is empty."""
    if len(first) and len(second):
        return np.concatenate([first, second])
    return first if len(first) else second
