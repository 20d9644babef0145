"""Finding a name among a table's headers, which may carry units."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from microga_ray.storage.sheets.units import split_unit

_Places = defaultdict[str | None, list[int]]


def match_columns(
    header: Iterable[Any],
    names: Iterable[str],
    aliases: Mapping[str, str],
    units: Mapping[str, str],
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
            exact_with_unit[bare := split_unit(text, units)[0]].append(at)
            loose_with_unit[_loose(bare) if bare not in wanted else None].append(at)

    def find(name: str) -> list[int]:
        plain = exact[name] or loose[_loose(name)]
        return plain or sorted({*exact_with_unit[name], *loose_with_unit[_loose(name)]})

    taken = set()
    for name in wanted:
        found = (find(aliases[name]) if name in aliases else None) or find(name)
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns could be {name!r}; keep one")
        if found and found[0] in taken:
            raise ValueError(f"column {texts[found[0]]!r} could be more than one name; retype it")
        if found:
            columns[name] = found[0]
            taken.add(found[0])
    return columns


def unit_in_header(text: str, name: str, units: Mapping[str, str]) -> str | None:
    return None if _loose(text) == _loose(name) else split_unit(text, units)[1]


def _loose(name: str) -> str:
    bare = unicodedata.normalize("NFKC", name).strip("\ufeff\"'# ").casefold()
    return re.sub(r"[\s_-]+", "", bare) or name
