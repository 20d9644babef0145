"""The commands for Ray jobs."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Exit, Option

from microga_ray.cli import arguments, running

if TYPE_CHECKING:
    from microga_ray.jobs.job import Job

JobFolder = Annotated[Path, Argument(metavar="RUN", help="The folder that `submit` was given.")]


def submit(
    context: Context,
    problem: arguments.ProblemName,
    address: Annotated[
        str | None, Option(help="The dashboard, such as http://127.0.0.1:8265.")
    ] = None,
    output: Annotated[
        str | None, Option("--output", "-o", help="A folder here for the results, or a URI.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Continue the run in the output folder.")
    ] = False,
    detach: Annotated[
        bool, Option("--detach", help="Return at once; see `microga-ray job`.")
    ] = False,
    requirements: Annotated[
        Path | None, Option(help="A requirements file to install for the job.")
    ] = None,
    pip: Annotated[
        list[str] | None, Option(metavar="PACKAGE", help="A package to install for the job.")
    ] = None,
    with_dependencies: Annotated[
        bool,
        Option(
            "--with-dependencies",
            help="Install what microga-ray needs, on a cluster with Ray alone.",
        ),
    ] = False,
) -> None:
    """Run on a cluster as a Ray job, and bring the results back. Takes the flags of `run` too."""
    from microga_ray.jobs import packing
    from microga_ray.jobs.job import Job
    from microga_ray.storage.uris import refuse_secrets

    words = [problem, *context.args]
    refuse_secrets(words)
    flags = _read_run_flags(context, words)
    problem = flags["problem"]  # which need not come first
    source = arguments.source_file(problem)
    study = (
        running.prepare(flags)[1]
        if (not source and ":" not in problem) or _is_study(source)
        else {}
    )
    name = (source.stem if source else problem).partition(":")[0]
    output = output or study.get("output") or f"runs/{name}"
    resume = resume or bool(study.get("resume"))
    if source and not source.is_file():
        raise ValueError(f"there is no file {source}")
    root = Path.cwd()
    if source:
        root = (
            root
            if source.absolute().is_relative_to(root) and ".." not in source.parts
            else source.parent
        )
        shipped = Path(os.path.relpath(source, root)).as_posix() + problem.partition(source.name)[2]
        words[words.index(problem)] = shipped
    job = Job.plan(output, address, resume=resume)
    packages = packing.packages(requirements, pip or [], dependencies=with_dependencies)
    job.submit(root, words, flags.get("initial") or study.get("initial"), packages, resume=resume)
    print(
        f"submitted {job.id}; `microga-ray job status|follow|stop|fetch {job.folder}`", flush=True
    )
    if not detach:
        _follow_and_fetch(job)


def status(run: JobFolder) -> None:
    """Say how a job stands."""
    print(_open(run).describe())


def follow(run: JobFolder) -> None:
    """Print a job's log until it ends, and then fetch its results."""
    _follow_and_fetch(_open(run))


def stop(run: JobFolder) -> None:
    """Stop a job, which saves first, and fetch its results. `submit --resume` goes on."""
    job = _open(run)
    job.stop()
    print(job.fetch())


def fetch(run: JobFolder) -> None:
    """Bring a job's results here, as they now stand."""
    print(_open(run).fetch())


def _open(folder: Path) -> "Job":
    from microga_ray.jobs.job import Job

    return Job.open(folder)


def _is_study(source: Path | None) -> bool:
    return source is not None and source.suffix.lower() == ".toml"


def _read_run_flags(context: Context, words: list[str]) -> dict[str, Any]:
    """Have `run` read its flags here, so that a wrong one does not wait for the cluster."""
    group: Any = context.find_root().command
    return dict(group.commands["run"].make_context("run", words[:]).params)


def _follow_and_fetch(job: "Job") -> None:
    try:
        ending = job.follow()
    except KeyboardInterrupt:
        print(f"\nthe job goes on; end it with `microga-ray job stop {job.folder}`")
        raise Exit(130) from None
    print(job.fetch())
    if ending != "SUCCEEDED":
        print(job.describe())
        raise Exit(1)
