"""Opening a saved run."""

import os

from microga_ray.results.result import Result
from microga_ray.storage.folder import Folder
from microga_ray.storage.reading import read_run


def load(path: str | os.PathLike[str]) -> Result:
    """Open a run folder, by path or URI, without the problem's code. The run may still be going.

    Examples
    --------
    >>> result = load("runs/beam")  # doctest: +SKIP
    """
    return Result(read_run(Folder(path)))
