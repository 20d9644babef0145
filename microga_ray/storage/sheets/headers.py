"""Finding a name among a table's headers, which may carry units."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

_WITH_UNIT = re.compile(
    r"(.+?)\s*(?:\[(.*)\]|\((.*)\)|\{(.*)\}|(?:\s/|/\s|,|\sin\s)\s*(\S+))\s*", re.DOTALL
)
_Places = defaultdict[str | None, list[int]]
_NO_UNIT = {"", "-", "\N{EN DASH}", "1", "none"}


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def match_columns(
    header: Iterable[Any], names: Iterable[str], aliases: Mapping[str, str] | None = None
) -> dict[str, int]:
    """Where each name is, whatever its case, spacing and unit. Absent ones are left out.

    A column under a name's alias is taken before one under the name itself.
    """
    wanted, columns = dict.fromkeys(names), dict[str, int]()
    texts = ["" if cell is None else str(cell) for cell in header]
    exact, loose, exact_with_unit, loose_with_unit = (_Places(list) for _ in range(4))
    for at, text in enumerate(texts):
        exact[text].append(at)
        if text not in wanted:
            loose[_loose(text)].append(at)
            exact_with_unit[bare := split_unit(text)[0]].append(at)
            loose_with_unit[_loose(bare) if bare not in wanted else None].append(at)

    def find(name: str) -> list[int]:
        plain = exact[name] or loose[_loose(name)]
        return plain or sorted({*exact_with_unit[name], *loose_with_unit[_loose(name)]})

    taken = set()
    for name in wanted:
        found = (find(aliases[name]) if aliases and name in aliases else None) or find(name)
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns could be {name!r}; keep one")
        if found and found[0] in taken:
            raise ValueError(f"column {texts[found[0]]!r} could be more than one name; retype it")
        if found:
            columns[name] = found[0]
            taken.add(found[0])
    return columns


def split_unit(text: str) -> tuple[str, str | None]:
    """The name and the unit in ``Mass [kg]``, ``Mass (kg)``, ``Mass / kg`` or ``Mass in kg``."""
    found = _WITH_UNIT.fullmatch(text.strip()) if len(text) < 200 else None
    return (found[1], found[found.lastindex or 0].strip()) if found else (text, None)


def unit_in_header(text: str, name: str) -> str | None:
    return None if _loose(text) == _loose(name) else split_unit(text)[1]


def check_unit(name: str, found: str | None, units: Mapping[str, str]) -> None:
    """Nothing is converted, so another unit would be a wrong number."""
    declared = units.get(name)
    if declared and found and _plain(found) not in _NO_UNIT and not _is_same(declared, found):
        raise ValueError(
            f"{name!r} is declared in {declared}, and is here in {found}; "
            f"convert the column, and label it {declared}"
        )


def _is_same(declared: str, found: str) -> bool:
    """MM will do for mm. But mW is not MW, nor mPa MPa."""
    declared, found = _plain(declared), _plain(found)
    is_prefix = declared[:1] in "mM" and not declared.islower()
    return declared.lower() == found.lower() and (declared[:1] == found[:1] or not is_prefix)


def _plain(unit: str) -> str:
    return re.sub(r"[\s^*·]", "", unicodedata.normalize("NFKC", unit)).strip("[]()")


def _loose(name: str) -> str:
    bare = unicodedata.normalize("NFKC", name).strip("\ufeff\"'# ").casefold()
    return re.sub(r"[\s_-]+", "", bare) or name
