"""The `microga-ray` command."""

import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from microga_ray import __version__
from microga_ray.cli import asking, inspecting, jobs, running, studies, watching
from microga_ray.console import on_command_line, say
from microga_ray.errors import MicroGAError
from microga_ray.storage.waiting import is_any_left_behind

_PLAIN = {"no_args_is_help": True, "rich_markup_mode": None, "add_completion": False}
app = typer.Typer(context_settings={"help_option_names": ["-h", "--help"]}, **_PLAIN)  # type: ignore[arg-type]
job = typer.Typer(help="Look after a job that `submit` started.", **_PLAIN)  # type: ignore[arg-type]

_COMMANDS: list[Callable[..., None]] = [running.run, studies.init, studies.check, studies.problems]
_COMMANDS += [
    asking.ask,
    asking.tell,
    inspecting.show,
    inspecting.report,
    watching.watch,
    inspecting.pick,
    inspecting.export,
    inspecting.compare,
]
_JOB_COMMANDS: list[Callable[..., None]] = [jobs.status, jobs.follow, jobs.stop, jobs.fetch]
for group, commands in ((app, _COMMANDS), (job, _JOB_COMMANDS)):
    for command in commands:
        group.command()(command)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(
    jobs.submit
)
app.add_typer(job, name="job")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"microga-ray {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Find the trade-off front of a simulation, on all your cores or a Ray cluster."""


def main() -> None:
    """Exit with 2 for a wrong argument, and with 1 where the work itself fails."""
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    on_command_line.set(True)
    warnings.showwarning = lambda message, *_: say(f"WARNING: {message}")
    try:
        code = app(prog_name="microga-ray", standalone_mode=False)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 1
    except (KeyboardInterrupt, typer.Abort):
        code = 130
    except (ValueError, TypeError) as error:
        code = _fail(str(error), 2)
    except (MicroGAError, OSError) as error:
        code = _fail(str(error), 1)
    except Exception as error:
        if not hasattr(error, "format_message"):  # not one of Typer's usage errors
            raise
        text = error.format_message()
        code = _fail(text, 2, prefix="" if text.startswith("Usage:") else "error: ")
    if is_any_left_behind():  # a request that was given up, which Arrow would wait for at exit
        sys.stdout.flush()
        os._exit(code or 0)
    sys.exit(code)


def _fail(text: str, code: int, prefix: str = "error: ") -> int:
    print(prefix + text, file=sys.stderr)
    return code
