"""Slips that would keep a variable from its solver, found before the first evaluation.

Braces and unused variables have their rightful uses. So a slip is an error only where it explains
why a variable never reaches the solver, and otherwise a warning.
"""

import difflib
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from microga_ray.problem import text
from microga_ray.problem.formulas.derived import computed_from, sources
from microga_ray.problem.simulators.inputs import DESIGN, is_program
from microga_ray.problem.simulators.simulator import Simulator
from microga_ray.problem.simulators.templates import Placeholder, placeholders

_MOST_FILES = 200
_MOST_BRACES = 1000
_SEARCHED = 2**20  # bytes at each end of a file
_SHELL = re.compile(r"&&|\|\|?|[;&]|\d?>>?(?:&\d|\s?[A-Za-z/][\w./-]*)?|&>|<")


class Mistake(NamedTuple):
    text: str
    is_error: bool


class _Slip(NamedTuple):
    text: str
    withholds: set[str]  # the names that it keeps from the solver


def find_mistakes(simulator: Simulator, deciding: set[str]) -> list[Mistake]:
    """`deciding` are the names that say which variables are active."""
    copies = _copies(simulator)
    written = [each.name for each in simulator.placeholders]
    used = sources([*written, *simulator.outputs, *deciding], simulator.derived)
    unused = [] if reads_design(simulator) else [n for n in simulator.variables if n not in used]
    found, explained = [], set()
    for slip in (*_bad_placeholders(simulator), *_unfilled(simulator, copies, unused)):
        withheld = sources(slip.withholds, simulator.derived).intersection(unused)
        found.append(Mistake(slip.text, bool(withheld)))
        explained |= withheld
    for name in unused:
        if name not in explained:
            remedy = f"write {{{name}}} where it belongs, unless the program reads {DESIGN}"
            found.append(
                Mistake(f"no template or argument uses variable {name!r}; {remedy}", False)
            )
    return [*dict.fromkeys(found), *(Mistake(each, False) for each in _shell_words(simulator))]


def reads_design(simulator: Simulator) -> bool:
    """Whether an argument, a template or a script speaks of the design's file."""
    words = [each for step in simulator.steps for each in (*step.args, step.stdin or "")]
    contents = [*simulator.inputs.templates.values(), *map(_ends, _copies(simulator).values())]
    return any(DESIGN in each for each in words) or any(DESIGN.encode() in c for c in contents)


def _copies(simulator: Simulator) -> dict[str, Path]:
    """The files that the solver gets as they are."""
    listed = islice(simulator.inputs.copies().items(), _MOST_FILES)
    return dict(simulator.named_files()) | dict(listed)


def _ends(path: Path) -> bytes:
    try:
        with open(path, "rb") as file:
            start = file.read(_SEARCHED)
            file.seek(max(path.stat().st_size - _SEARCHED, len(start)))
            return start + file.read()
    except OSError:
        return b""


def _bad_placeholders(simulator: Simulator) -> Iterator[_Slip]:
    late = computed_from(simulator.reader.rules, simulator.derived)
    names = [name for name in (*simulator.variables, *simulator.derived) if name not in late]
    unknown = (each for each in simulator.placeholders if each.name not in names)
    for each in islice(unknown, _MOST_BRACES):
        if each.after_dollar or len(each.name) > 200:
            continue
        if each.name not in late:
            yield from _near_miss(each, names)
        elif each.name in simulator.derived:
            yield _Slip(
                f"{each.text} in {each.where} stays as it is, since {each.name!r} is known only "
                "after the solver has run; derive it from variables alone",
                set(),
            )


def _near_miss(found: Placeholder, names: list[str]) -> Iterator[_Slip]:
    start = f"{found.text} in {found.where} is not filled in"
    word = found.name.strip()
    meant = set(re.findall(r"[^\W\d]\w*", word)).intersection(names)
    if re.fullmatch(r"\w+", word):
        spellings = {name.casefold(): name for name in names}
        for close in difflib.get_close_matches(word.casefold(), spellings, 1, 0.72):
            yield _Slip(f"{start}; did you mean {{{spellings[close]}}}?", {spellings[close]})
    elif meant and re.fullmatch(r"[\w\s.,)]*+[-+*/^(][-+*/^\w\s.,()]*", word):
        remedy = f'put name = "{word}" under [derived], and write {{name}}'
        yield _Slip(f"{start}, as braces hold only a name; {remedy}", meant)


def _unfilled(simulator: Simulator, copies: dict[str, Path], unused: list[str]) -> Iterator[_Slip]:
    """Placeholders in files that are no templates. A program has braces of its own."""
    names = {*simulator.variables, *simulator.derived}
    for name, path in copies.items():
        if not (data := _ends(path)) or is_program(path):
            continue
        found = placeholders(text.decode(data), name)
        meant = {each.name: each for each in found if each.name in names and not each.after_dollar}
        if meant:
            first = meant[next((each for each in unused if each in meant), next(iter(meant)))]
            yield _Slip(
                f"{name} holds {first.text}, but is copied as it is; list it under templates",
                set(meant),
            )


def _shell_words(simulator: Simulator) -> Iterator[str]:
    for step in simulator.steps:
        for word in filter(_SHELL.fullmatch, step.args[1:]):
            remedy = "list each program under steps"
            if "<" in word:
                remedy = "give the file as stdin"
            elif ">" in word:
                remedy = "give the file as a step's stdout"
            yield f"no shell runs the command, so {step.name} gets {word!r} as a word; {remedy}"
