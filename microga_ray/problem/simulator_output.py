"""Finding a simulator's results amid whatever else it prints."""

import json
import re
from collections.abc import Iterator
from typing import Any

from microga_ray.problem.outcome import InvalidReturnError

_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)"
# Fortran writes 1.5D+03, and drops the letter where the exponent has three digits.
_NUMBER = re.compile(
    rf"({_DECIMAL})(?:[ed]([-+]?\d+)|(?<=\d)([-+]\d{{3}}))?|[-+]?(?:nan|inf(?:inity)?)", re.I
)
_PAIR = re.compile(r"(?<![\w.])([^\W\d][\w.]{0,200})[ \t]*=[ \t]*(\S{1,200})")
_MOST_BRACES = 10_000


def find_results(text: str, wanted: list[str]) -> dict[str, Any]:
    """The outputs that are `wanted`, and any extras. Of several values, the last counts."""
    text = re.sub(r"\x1b\[[\d;]*m", "", text).replace("\N{MINUS SIGN}", "-")
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    found: dict[str, Any] = {}
    for candidate in _json_objects(text):
        named = {_spelling(key, wanted): value for key, value in candidate.items()}
        named |= {name: candidate[name] for name in wanted if name in candidate}
        if named.keys() & set(wanted):
            found |= named
    for name in wanted:
        if isinstance(found.get(name), str):
            found[name] = _number(name, found[name])
    if found.keys() >= set(wanted):
        return found
    for line in text.splitlines():
        if (pair := _PAIR.fullmatch(line.strip())) and _NUMBER.fullmatch(pair[2]):
            found[_spelling(pair[1], wanted)] = _number(pair[1], pair[2])
    for name in wanted:
        if (word := _last_value(text, name, wanted)) is not None:
            found[name] = _number(name, word)
        elif name not in found:
            raise InvalidReturnError(f"the output has no {name!r}; print '{name} = 1.5', or JSON")
    return found


def _spelling(key: str, wanted: list[str]) -> str:
    """The wanted name that `key` is, whatever its case."""
    same = [name for name in wanted if name.casefold() == key.strip().casefold()]
    return same[0] if len(same) == 1 else key


def _last_value(text: str, name: str, wanted: list[str]) -> str | None:
    any_case = re.I if _spelling(name.swapcase(), wanted) == name else re.NOFLAG
    pair = rf"{re.escape(name)}[ \t]*=[ \t]*(\S+(?: \d{{3}}\b)?)"
    # A line of its own beats a mention such as "initial mass = 3".
    for form in (rf"^[ \t]*{pair}", rf"(?<![\w.]){pair}"):
        if words := re.findall(form, text, re.M) or re.findall(form, text, any_case | re.M):
            return str(words[-1])
    return None


def _number(name: str, word: str) -> float | int:
    bare = word.strip("\"'").rstrip(",;")
    found = _NUMBER.match(bare)
    rest = bare[found.end() :] if found else ""
    if re.match(r"[, ]\d", rest):
        raise InvalidReturnError(f"{name!r} is {word!r}, which is ambiguous; print it as 1234.5")
    if not found or (rest and rest[0] not in ",;"):
        raise InvalidReturnError(f"{name!r} is {word!r}; print a plain number")
    if re.fullmatch(r"[-+]?\d{1,18}", found[0]):
        return int(found[0])
    return float(f"{found[1]}e{found[2] or found[3] or 0}" if found[1] else found[0])


def _json_objects(text: str) -> Iterator[dict[str, Any]]:
    decoder, end = json.JSONDecoder(), 0
    for brace in list(re.finditer(r'\{\s*"', text))[-_MOST_BRACES:]:
        if brace.start() >= end:
            try:
                value, length = decoder.raw_decode(text[brace.start() : brace.start() + 2**20])
            except (ValueError, RecursionError):
                continue
            end = brace.start() + length
            yield from (inner for inner in value.values() if isinstance(inner, dict))
            yield value
