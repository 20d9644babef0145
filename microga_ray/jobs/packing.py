"""What goes up with a job: the user's folder, this package, and requirements."""

import shutil
from importlib import metadata
from pathlib import Path
from typing import Any

import microga_ray
from microga_ray.backends.ray import shipping
from microga_ray.console import say
from microga_ray.problem import text
from microga_ray.storage.kept_folders import PARENTS
from microga_ray.storage.writing import JOB_RECORD

_OWN_SIZE = 2**20  # bytes that this package stays below
_WHEELS = "microga-ray-wheels"
_TIME_TO_SAVE = 120  # seconds between SIGTERM and SIGKILL when a job is stopped; Ray's own are 3


def packages(requirements: Path | None, named: list[str], *, dependencies: bool) -> list[str]:
    lines = text.decode(text.read_bytes(requirements, 1)).splitlines() if requirements else []
    wanted = [line.strip() for line in lines if line.strip() and not line.lstrip().startswith("#")]
    ours = (metadata.requires("microga-ray") or []) if dependencies else []
    return (
        wanted
        + named
        + [each for each in ours if "extra ==" not in each and not each.startswith("ray")]
    )


def is_wheel_here(requirement: str) -> bool:
    return requirement.endswith(".whl") and Path(requirement).is_file()


def carry_wheels(wheels: list[str], into: Path) -> list[str]:
    """Copy wheels of this machine into a job's folder. Returns what pip finds them by there."""
    for wheel in map(Path, wheels):
        if not wheel.is_file():
            raise ValueError(f"the job's wheel {wheel} is gone; name its packages again with --pip")
        (into / _WHEELS).mkdir(exist_ok=True)
        if not carry(wheel, into / _WHEELS / wheel.name):
            raise ValueError(f"{wheel} is too large to send; install it on the cluster")
    there = f"${{RAY_RUNTIME_ENV_CREATE_WORKING_DIR}}/{_WHEELS}"
    return [f"{there}/{Path(wheel).name}" for wheel in wheels]


def carry(source: Path, target: Path) -> bool:
    """Copy a file or a run, unless that would take more than half of the room.

    A simulator's files go along only if they fit too.
    """
    size, room = shipping.size_of(source), shipping.MAX_MB * 2**20 / 2
    left_out = [name for name in PARENTS if size > room and (source / name).is_dir()]
    if size - sum(shipping.size_of(source / name) for name in left_out) > room:
        return False
    if source.is_dir():
        ignored = shutil.ignore_patterns(".*", "*.html", JOB_RECORD, *left_out)
        shutil.copytree(source, target, ignore=ignored)
    else:
        shutil.copy(source, target)
    return True


def stage(root: Path, into: Path) -> None:
    """Add the user's folder, as far as it fits. Ray alone would leave out what git ignores."""
    chosen, left_out = shipping.select([str(root)], shipping.size_of(into) + _OWN_SIZE)
    for _, file in chosen:
        if file.relative_to(root).parts[0] != "microga_ray":
            (into / file.relative_to(root)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, into / file.relative_to(root))
    if left_out:
        say(shipping.left_out_warning(left_out))


def runtime_env(folder: Path, requirements: list[str]) -> dict[str, Any]:
    """Run in `folder`, which gets a copy of this package, since that is on no index."""
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(microga_ray.__file__).parent, folder / "microga_ray", ignore=skipped)
    variables = {"PYTHONUNBUFFERED": "1", "RAY_JOB_STOP_WAIT_TIME_S": str(_TIME_TO_SAVE)}
    environment = {"working_dir": str(folder), "env_vars": variables}
    return environment | ({"pip": requirements} if requirements else {})
