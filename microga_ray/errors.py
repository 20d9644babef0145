"""The errors of a run that cannot go on. Wrong arguments raise ValueError or TypeError instead."""

import traceback
from typing import Any


class MicroGAError(Exception):
    """The base of every error that ends a run. `result` holds what the run had found, if any."""

    result: Any = None


class ObjectiveError(MicroGAError):
    """The objective cannot be set up, or all of its first evaluations failed."""


class SlowSetupError(ObjectiveError):
    """The setup took longer than the run may."""


class StorageError(MicroGAError):
    """A run folder cannot be written or read."""


class RefusedError(StorageError, ValueError):
    """The run folder is not one that this run may write to."""


class ClusterError(MicroGAError):
    """Workers cannot be started or reached."""


def users_trace(error: BaseException) -> str:
    """A traceback that begins in the user's own code."""
    frames, ours = error.__traceback__, (__package__, "importlib")
    while frames and frames.tb_frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()
