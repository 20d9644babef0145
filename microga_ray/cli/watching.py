"""The `watch` command."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import microga_ray as mg
from microga_ray.cli.arguments import RunFolder

if TYPE_CHECKING:
    from microga_ray.results.result import Result

_PORT = 8377
_JOB_INTERVAL = 20.0  # seconds, since each look at a job starts a second job to send the run


def watch(
    run: RunFolder,
    port: Annotated[
        int | None,
        Option(min=0, max=65535, help=f"By default {_PORT}, or a free one if that is taken."),
    ] = None,
) -> None:
    """Serve a run's report to this machine's browser, and update it as the run goes on."""
    from microga_ray.results.render.live import LiveReport, ReportServer

    read, interval = _source(run)
    report = LiveReport(lambda: read().data, interval)
    try:
        server = ReportServer(report, _PORT if port is None else port)
    except OSError as error:
        if port is not None:
            raise OSError(f"cannot use port {port}: {error.strerror}; choose another") from None
        server = ReportServer(report, 0)
    with server, contextlib.suppress(KeyboardInterrupt):
        print(
            f"Ctrl-C ends this, and leaves the run alone. The report is at {server.url}", flush=True
        )
        server.serve_forever()


def _source(run: str) -> tuple[Callable[[], "Result"], float]:
    """How to read the run, and the least seconds between two readings."""
    from microga_ray.jobs.job import Job
    from microga_ray.storage.uris import is_uri
    from microga_ray.storage.writing import JOB_RECORD

    if not is_uri(run) and (folder := Path(run).expanduser()).joinpath(JOB_RECORD).exists():
        job = Job.open(folder)
        if not job.uri and job.may_be_ahead():
            return job.peek, _JOB_INTERVAL
        run = job.uri or run
    return lambda: mg.load(run), 0.0
