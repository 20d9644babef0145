"""Numbers as they are typed, with either decimal mark and with grouped thousands."""

import re
from collections.abc import Iterable

_EMPTY = {"", "na", "n/a", "#n/a", "null", "none", "?", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'])\d{3}(\1\d{3})*([.,]\d+)?")
_SPACED = re.compile(r"(?<=\d)\s(?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?|nan|inf|infinity)", re.ASCII)


def decimal_mark(cells: Iterable[str], delimiter: str | None) -> str | None:
    """The mark that a file's numbers use, or None if it holds both or does not tell."""
    marks, numbers = set(), [_bare(cell) for cell in cells]
    numbers = [each for each in numbers if _NUMBER.fullmatch(each) or _GROUPED.fullmatch(each)]
    for number in numbers:
        # "1,234" and "1.234" could be either kind of number, and settle nothing.
        if not re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{3})+", number):
            marks.update(re.findall(r"[.,](?=\d*(?:[ed][-+]?\d+)?$)", number))
        elif "." in number and "," in number:
            marks.add(number[-4])
    if not marks and delimiter == ";":
        return None if any("." in number for number in numbers) else ","
    if not marks and not any("," in number for number in numbers):
        return "."
    return marks.pop() if len(marks) == 1 else None


def read_number(cell: str, mark: str | None) -> float | str | None:
    """None for an empty cell, and the text itself if it is no number."""
    if (bare := _bare(cell)) in _EMPTY:
        return None
    if grouped := _GROUPED.fullmatch(bare):
        is_grouping = grouped[1] == "'" or grouped[2] or grouped[3]
        if mark is None and not is_grouping:
            raise ValueError(f"{cell!r} is ambiguous; use one decimal mark, and no other")
        if is_grouping or grouped[1] != mark:
            bare = bare.replace(grouped[1], "")
    return float(bare.replace(",", ".").replace("d", "e")) if _NUMBER.fullmatch(bare) else cell


def _bare(cell: str) -> str:
    signs = {"\N{MINUS SIGN}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
    text = _SPACED.sub("", cell.strip().translate(str.maketrans(signs)))
    return re.sub(r"^([-+])\s+", r"\1", text.lstrip("'")).lower()
