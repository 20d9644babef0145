"""The commands `ask` and `tell`, for designs that a person evaluates."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from microga_ray.cli import arguments, running

if TYPE_CHECKING:
    from microga_ray.api.ask_tell_folder import AskTellFolder

Output = Annotated[
    str | None, Option("--output", "-o", help="The run folder. By default the study file's.")
]
_SEARCH_OPTIONS = ("algorithm", "screening", "seed", "prefer", "cache", "noisy")


def ask(
    problem: arguments.ProblemName,
    count: Annotated[int, Option("-n", "--count", help="How many new designs.")] = 1,
    to: Annotated[
        Path | None, Option(help="The sheet: .csv or .xlsx. Without it, CSV is printed.")
    ] = None,
    pending: Annotated[
        bool, Option("--pending", help="The designs that still await results, and no new ones.")
    ] = False,
    output: Output = None,
    seed: Annotated[int | None, Option(help="Fixes what a new run suggests.")] = None,
) -> None:
    """Write designs into a sheet, with empty columns for their results."""
    from microga_ray import checks
    from microga_ray.api import sheet_exchange
    from microga_ray.api.optimizer import MOST_AT_ONCE
    from microga_ray.console import say

    checks.whole("-n", count, 1, MOST_AT_ONCE)
    folder = _folder(problem, output, seed)
    sheet, written, waiting = sheet_exchange.ask(folder, None if pending else count, to)
    if to:
        print(f"wrote {_designs(written)} to {to}; fill in the results, then `microga-ray tell`")
    else:
        sys.stdout.buffer.write(sheet)
    if not pending and written < count:
        say(f"only {_designs(written)} of the {count:,} could be suggested; no other is left")
    if earlier := waiting - written:
        say(f"still pending from before: {_designs(earlier)}, which `ask --pending` writes again")


def tell(
    problem: arguments.ProblemName,
    sheet: Annotated[Path, Argument(help="A .csv or .xlsx file with results.")],
    output: Output = None,
) -> None:
    """Take the results of a sheet into the run: all of them, or none."""
    from microga_ray.api import sheet_exchange
    from microga_ray.results.loading import load
    from microga_ray.results.render.summary import headline, plain

    folder = _folder(problem, output, None)
    changes = sheet_exchange.tell(folder, sheet)
    failures = sum(each.note.status != "ok" for each in changes.new)
    counts = {
        "failed": failures,
        "corrected": len(changes.corrected),
        "given up": len(changes.given_up),
        "already known": changes.known,
    }
    parts = [f"{(count := len(changes.new) - failures):,} new result{'s' * (count != 1)}"]
    parts += [f"{count:,} {what}" for what, count in counts.items() if count]
    extras = {name: None for each in changes.new for name in each.note.extras or ()}
    lines = [f"{sheet}: {', '.join(parts)}", *(f"  {each}" for each in changes.remarks)]
    if extras:
        lines.append(f"  saved as extras: {', '.join(extras)}")
    print(plain("\n".join([*lines, f"{headline(load(folder.folder.root).data)}"])))


def _folder(problem: str, output: str | None, seed: int | None) -> "AskTellFolder":
    from microga_ray.api.ask_tell_setup import AskTellSetup
    from microga_ray.api.options import RunOptions
    from microga_ray.console import say

    flags = {"problem": problem, "output": output, "seed": seed}
    found, options = running.prepare(flags, evaluates=False)
    search = RunOptions(**{name: options[name] for name in _SEARCH_OPTIONS if name in options})
    if not (output := options.get("output")):
        source = arguments.source_file(problem) or Path(problem.partition(":")[0])
        output = str(source.parent / "runs" / source.stem)
        say(f"the run folder is {output}")
    setup = AskTellSetup.read(found, search, options.get("initial"), options.get("assume"))
    return setup.in_folder(output)


def _designs(count: int) -> str:
    return f"{count:,} design{'s' * (count != 1)}"
