"""Digests of what gives a problem's results, by which a resumed run notices a changed simulator."""

import hashlib
import sys

from microga_ray.problem.problem import Problem
from microga_ray.problem.simulators.command import Command
from microga_ray.problem.users_code import UsersCode

_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}:"  # compiled code differs by version
_NAMES_SHOWN = 6


def fingerprint(problem: Problem) -> dict[str, str]:
    """A digest for each part, under a label such as "template beam.inp" or "function beam"."""
    if isinstance(problem.function, Command):
        return problem.function.digests()
    if problem.catalog_entry:
        return {}
    found: dict[str, list[str]] = {}
    for label, text in UsersCode(filter(None, (problem.function, problem.setup))).parts():
        found.setdefault(label, []).append(text)
    digests = {label: hashlib.sha256(repr(texts).encode()) for label, texts in found.items()}
    return {
        label: _PYTHON * label.startswith("function") + digest.hexdigest()[:16]
        for label, digest in digests.items()
    }


def difference(earlier: dict[str, str], now: dict[str, str]) -> str | None:
    """What has changed, if both are known."""
    if not earlier or not now:
        return None
    changed = [
        label
        for label in now | earlier
        if earlier.get(label) != now.get(label)
        and not (_is_of_other_python(earlier.get(label, "")) and label in now)
    ]
    more = f" and {len(changed) - _NAMES_SHOWN} more" if len(changed) > _NAMES_SHOWN else ""
    return ", ".join(changed[:_NAMES_SHOWN]) + more or None


def _is_of_other_python(digest: str) -> bool:
    return ":" in digest and not digest.startswith(_PYTHON)
