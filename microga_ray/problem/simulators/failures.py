"""What a failed evaluation says of itself."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from microga_ray.problem.evaluations import Note, printable
from microga_ray.problem.simulators import logs
from microga_ray.problem.simulators.steps import SimulatorError, Step

_FILES_ARE_IN = "\nIts files are in "
KEPT_OF_A_CAUSE = 3  # failures whose folders stay
WARNING = "solver_warning"  # the extra that holds a doubtful line
_TAIL, _TAIL_LINES = 1500, 16
_LINES_AFTER = 5  # of a match, which often explain it
_FINAL_LINES = 30  # a failure above these may have been overcome
_SEARCHED = 2**16  # bytes at the end of an output, for its last error
_LABELLED = re.compile(r"ERROR|FATAL|Error\b|Exception\b|(?i:\b(?:error|fatal) ?:)")
_WORDED = re.compile(r"\b(?:error|fatal|abort\w*|cannot|fail(?:ed|ure)|diverge\w+)\b", re.I)
_DOUBTFUL = re.compile(
    r"convergence (?:has )?failed|fail(?:ed|ure) to converge|(?:did|has) ?n[o']t converge"
    r"|\bdiverged\b|divergence detected|\*ERROR\b|\bfatal error\b",
    re.I,
)


def refuse_matches(texts: Sequence[str] | None, folder: Path, names: Iterable[str]) -> None:
    """Fail with the first line that holds any of `texts`, in the files that have these `names`."""
    if not texts:
        return
    pattern = re.compile("|".join(map(logs.literally, texts)))
    for name in names:
        if (folder / name).is_file() and (
            found := next(logs.matches(folder / name, pattern), None)
        ):
            line = logs.line_of(*found)
            after = found[1].string[found[1].end() :][:_TAIL].split("\n")[1 : 1 + _LINES_AFTER]
            where = f"fail_if matched line {line.number} of {name}"
            lines = [logs.shorten(each) for each in after if each.strip()]
            where += ", which goes on:" * bool(lines)
            raise SimulatorError("\n".join([logs.shorten(line.text), where, *lines]))


def doubtful_line(step: Step, folder: Path) -> str | None:
    """A line near the end of a step's output that speaks of failure."""
    ends = (_last_lines(folder / name)[:_FINAL_LINES] for name in (step.stderr, step.stdout))
    lines = (line for end in ends for line in end)
    return next((logs.shorten(line) for line in lines if _DOUBTFUL.search(line)), None)


def doubt(line: str) -> str:
    return (
        f"the solver said {line!r}, and its results count all the same (see the column {WARNING}); "
        "if they are wrong, add that text to fail_if"
    )


def after_last_error(step: Step, folder: Path, what: str, *, or_last_line: bool) -> str:
    """`what` happened, with the step's last error line before it."""
    outputs = [_last_lines(folder / name) for name in (step.stderr, step.stdout)]
    searches = [(lines, kind) for kind in (_LABELLED, _WORDED) for lines in outputs]
    if or_last_line:
        searches.insert(3, (outputs[0], re.compile(r"\w")))
        searches.append((outputs[1], re.compile(r"\w")))
    line = next((line for lines, kind in searches for line in lines if kind.search(line)), None)
    return f'after "{logs.shorten(line)}", {what}' if line else what


def remains(steps: Sequence[Step], folder: Path) -> str:
    """The end of what the latest step printed, and where the files are."""
    started = [step for step in steps if (folder / step.stderr).exists()]
    names = [name for step in started[-1:] for name in (step.stderr, step.stdout)]
    tails = (logs.end_of(folder / n, _TAIL).strip() for n in names if (folder / n).is_file())
    lines = [line for line in next(filter(None, tails), "(no output)").split("\n") if line.strip()]
    return "\n".join(["The output ends with:", *lines[-_TAIL_LINES:]]) + f"{_FILES_ARE_IN}{folder}"


def with_remains(note: Note, steps: Sequence[Step], folder: Path) -> Note:
    """An evaluation that was killed has had no chance to say what it left behind."""
    if note.status not in ("timeout", "crashed"):
        return note
    return note._replace(error=printable(f"{note.error}\n{remains(steps, folder)}"))


def has_place(note: Note) -> bool:
    return _FILES_ARE_IN in (note.error or "")


def with_place(note: Note, place: Path | str | None) -> Note:
    """A failure's note that says where its files are now, if anywhere."""
    if not note.error:
        return note
    error = note.error.rpartition(_FILES_ARE_IN)[0] or note.error
    return note._replace(error=f"{error}{_FILES_ARE_IN}{place}" if place else error, trace="")


def _last_lines(path: Path) -> list[str]:
    return logs.end_of(path, _SEARCHED).splitlines()[::-1] if path.is_file() else []
