"""Finding a simulator's results amid whatever else it prints."""

import contextlib
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from microga_ray.problem.evaluations import InvalidReturnError

_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)"
# Fortran writes 1.5D+03, and drops the letter where the exponent has three digits.
_NUMBER = re.compile(
    rf"({_DECIMAL})(?:[ed]([-+]?\d+)|(?<=\d)([-+]\d{{3}}))?|[-+]?(?:nan|inf(?:inity)?)", re.I
)
_PAIR = re.compile(r"(?<![\w.])([^\W\d][\w.]{0,200})[ \t]*=[ \t]*(\S{1,200})")
_LAST_WORD = re.compile(r"([^\W\d]+)\.?[ \t]+\Z")
_LAST_KEY = re.compile(r'"([^"]*)"\s*:\s*\[?\s*\Z')
_MOST_BRACES = 10_000


class _Place(NamedTuple):
    """Where a value stands: below some keys of JSON, or after some word on a line."""

    shown: str
    value: Any


def find_results(text: str, wanted: list[str]) -> dict[str, Any]:
    """The outputs that are `wanted`, and any extras.

    Of several values in one place the last counts. Different values in two places are an error.
    """
    text = re.sub(r"\x1b\[[\d;]*m", "", text).replace("\N{MINUS SIGN}", "-")
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    objects = _results_by_path(text, wanted)
    if objects.get("", {}).keys() >= set(wanted):
        return objects[""]
    found = {name: value for each in objects.values() for name, value in each.items()}
    is_complete = found.keys() >= set(wanted)
    for line in [] if is_complete else text.splitlines():
        if (pair := _PAIR.fullmatch(line.strip())) and _NUMBER.fullmatch(pair[2]):
            found[_spelling(pair[1], wanted)] = _number(pair[1], pair[2])
    for name in wanted:
        in_json = [
            _Place(path + name, each[name]) for path, each in objects.items() if name in each
        ]
        own_line = _own_line(text, name, wanted)
        if is_complete:  # nested JSON may be an echo of the settings, beside lines of results
            found[name] = _agreed(name, in_json + own_line)
        else:
            found[name] = _agreed(name, own_line or _mentions(text, name, wanted) + in_json)
    return found


def _agreed(name: str, places: list[_Place]) -> Any:
    if not places:
        raise InvalidReturnError(f"the output has no {name!r}; print '{name} = 1.5', or JSON")
    first, *others = places
    for other in others:
        if other.value != first.value:
            raise InvalidReturnError(
                f"{name!r} is ambiguous: the output has {first.shown} = {first.value} and "
                f"{other.shown} = {other.value}; give the result a name of its own"
            )
    return first.value


def _results_by_path(text: str, wanted: list[str]) -> dict[str, dict[str, Any]]:
    """The JSON objects that hold a result, by the keys that lead to them."""
    objects: dict[str, dict[str, Any]] = {}
    for path, candidate in _json_objects(text):
        named = {_spelling(key, wanted): value for key, value in candidate.items()}
        named |= {name: candidate[name] for name in wanted if name in candidate}
        if named.keys() & set(wanted):
            objects.setdefault(path, {}).update(named)
    for each in objects.values():
        for name in each.keys() & set(wanted):
            if isinstance(each[name], str):
                with contextlib.suppress(InvalidReturnError):  # it may be a unit, and not be used
                    each[name] = _number(name, each[name])
    return objects


def _spelling(key: str, wanted: list[str]) -> str:
    """The wanted name that `key` is, whatever its case."""
    same = [name for name in wanted if name.casefold() == key.strip().casefold()]
    return same[0] if len(same) == 1 else key


def _pairs(text: str, before: str, name: str, wanted: list[str]) -> list[re.Match[str]]:
    """Each 'name = value' in the name's exact case, or failing that in any."""
    form = rf"{before}{re.escape(name)}[ \t]*=[ \t]*(\S+(?: \d{{3}}\b)?)"
    any_case = re.I if _spelling(name.swapcase(), wanted) == name else re.NOFLAG
    return list(re.finditer(form, text, re.M)) or list(re.finditer(form, text, any_case | re.M))


def _own_line(text: str, name: str, wanted: list[str]) -> list[_Place]:
    lines = _pairs(text, r"^[ \t]*", name, wanted)
    return [_Place(f"the line {name}", _number(name, line[1])) for line in lines[-1:]]


def _mentions(text: str, name: str, wanted: list[str]) -> list[_Place]:
    """The last value after each word, since "allowed stress" is not "peak stress"."""
    words = {}
    for pair in _pairs(text, r"(?<![\w.])", name, wanted):
        before = _LAST_WORD.search(text, max(pair.start() - 40, 0), pair.start())
        words[f"{before[1].lower()} {name}" if before else name] = pair[1]
    return [_Place(shown, _number(name, word)) for shown, word in words.items()]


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


def _json_objects(text: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every object at any depth, with its path, such as "results."."""
    decoder, end = json.JSONDecoder(), 0
    for brace in list(re.finditer(r'\{\s*"', text))[-_MOST_BRACES:]:
        if (start := brace.start()) >= end:
            try:
                value, length = decoder.raw_decode(text[start : start + 2**20])
            except (ValueError, RecursionError):
                continue
            end = start + length
            key = _LAST_KEY.search(text, max(start - 300, 0), start)  # if the rest is broken
            yield from _within(f"{key[1]}." if key else "", value)


def _within(path: str, outermost: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    pending: list[tuple[str, Any]] = [(path, outermost)]
    for path, value in pending:
        if isinstance(value, dict):
            yield path, value
        items = value.items() if isinstance(value, dict) else enumerate(value)
        pending += [(f"{path}{key}.", each) for key, each in items if isinstance(each, dict | list)]
