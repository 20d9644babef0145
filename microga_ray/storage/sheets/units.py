"""Units beside a column's name. Nothing is converted, so another unit would be a wrong number."""

import re
import unicodedata
from collections.abc import Mapping

_LABEL = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)|(?:\s/|/\s|\sin\s)\s*(\S+))\s*", re.DOTALL)
_NONE = {"", "-", "\N{EN DASH}", "1", "none"}
_SI = "m|g|s|A|K|mol|N|Nm|Pa|J|W|Wh|Ah|V|Hz|Ω|ohm|F|H|T|C|l|L|t|bar|rad|eV"
_OTHERS = (
    "min|h|hrs?|d|days?|years?|deg[CF]?|°[CF]?|%|ppm|rpm|dBA?|atm|in|inch|ft|lbs?f?|oz|psi|ksi|kip"
    "|hp|mph|kn|gal|EUR|USD|GBP|CHF|[€$£¥]|1"
)
_SYMBOL = re.compile(rf"(?:[pnμumcdhkMG]?(?:{_SI})|{_OTHERS})(?:-?\d)?", re.IGNORECASE)


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


def split_unit(text: str, units: Mapping[str, str]) -> tuple[str, str | None]:
    """The name and the unit in ``Mass [kg]``, ``Mass (kg)``, ``Mass / kg`` or ``Mass in kg``.

    Outside square brackets it must be one of the study's `units`, or look like a unit. So
    ``mass (old)`` and ``mass / length`` are other quantities than the mass.
    """
    if len(text) > 200 or not (found := _LABEL.fullmatch(text.strip())):
        return text, None
    unit = found[found.lastindex or 0].strip()
    is_unit = found[2] is not None or any(_is_same(each, unit) for each in set(units.values()))
    is_plausible = _looks_like_unit(unit) and (found[4] is None or len(unit) > 1)
    return (found[1], unit) if is_unit or is_plausible else (text, None)


def note_unit(name: str, found: str | None, units: dict[str, str]) -> None:
    """Check a unit against the one that `units` has for the name, or else add it there."""
    if not found or _plain(found) in _NONE:
        return
    if not _is_same(known := units.setdefault(name, found.strip("[] ")), found):
        raise ValueError(
            f"{name!r} is in {known} for this study, and here in {found}; "
            f"convert the column, and label it {known}"
        )


def is_blank_or_bracketed(cell: str) -> bool:
    return _plain(cell) in _NONE or cell.strip().startswith(("[", "("))


def _looks_like_unit(text: str) -> bool:
    symbols = re.split(r"[\s/*·.()]+", unicodedata.normalize("NFKC", text).replace("^", ""))
    return _plain(text) in _NONE or all(map(_SYMBOL.fullmatch, filter(None, symbols)))


def _is_same(known: str, found: str) -> bool:
    """MM will do for mm. But mW is not MW, nor mPa MPa."""
    known, found = _plain(known), _plain(found)
    is_prefix = known[:1] in "mM" and not known.islower()
    return known.lower() == found.lower() and (known[:1] == found[:1] or not is_prefix)


def _plain(unit: str) -> str:
    return re.sub(r"[\s^*·]", "", unicodedata.normalize("NFKC", unit)).strip("[]()")
