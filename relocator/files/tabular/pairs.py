"""Both coordinates in one cell: `(43.33, 21.89)`, perhaps after an address, or a point in WKT."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from relocator.files.tabular.cells import is_coordinate

# The units of a column of pairs. `ANY_ORDER` leaves the order to the cells.
ANY_ORDER, LAT_FIRST, LON_FIRST = ORDERS = "place", "latlon", "lonlat"

_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_COMMA_NUMBER = r"[+-]?\d+,\d+"
_ANGLE = r"\d[\d.,°º'′’\"″” ]{0,24}"
_WKT = re.compile(
    rf"(?:SRID=(\d+);)?(?:MULTI)?POINT ?Z?M? ?\(+ *({_NUMBER}) +({_NUMBER})[^,()]*\)+$", re.I
)
_GEOJSON = re.compile(rf"coordinates['\"]? ?[:=] ?[\[(] *({_NUMBER}), *({_NUMBER})")
_BARE = [
    re.compile(rf"({_NUMBER})°?(?: *[,;/] *| +)({_NUMBER})°?"),
    re.compile(rf"({_COMMA_NUMBER})°?(?: *[;/] *|,? +)({_COMMA_NUMBER})°?"),
    re.compile(rf"({_ANGLE}[NS])[,; ]*({_ANGLE}[EW])", re.I),
    re.compile(rf"([NS] ?{_ANGLE}?)[,; ]*([EW] ?{_ANGLE})", re.I),
]
_PLAIN = {
    ANY_ORDER: re.compile(r"^(?:\(?(-?\d+\.\d+), ?(-?\d+\.\d+)\)?)?$", re.MULTILINE),
    LON_FIRST: re.compile(r"^(?:POINT ?\((-?[\d.]+) (-?[\d.]+)\))?$", re.MULTILINE),
}
_BRACKETED = re.compile(r"[\[(] *([^\[\]()]{3,80}?) *[\])]$")
_SAYS_LAT_FIRST = re.compile(r"lat(?:itude)?(?:and)?(?:lon|lng)")
_SAYS_LON_FIRST = re.compile(r"(?:lon|long|lng|longitude)(?:and)?lat|^xy$")
_OF_A_PLACE = re.compile(
    "location|coord|position|point|geo|gps|wkt|shape|place|escene11|koordinat|standort|lokacija"
)


class Pair(NamedTuple):
    first: str
    second: str
    order: str = ANY_ORDER  # as far as the cell's own form shows it
    srid: str | None = None


def split_pair(cell: str) -> Pair | None:
    text = " ".join(cell[-300:].split()).replace("−", "-")
    if match := _WKT.search(text):
        return Pair(match[2], match[3], LON_FIRST, match[1])
    if match := _GEOJSON.search(text):
        return Pair(match[1], match[2], LON_FIRST)
    if match := _BRACKETED.search(text):
        text = match[1]
    for pattern in _BARE:
        if match := pattern.fullmatch(text):
            return Pair(match[1], match[2])
    return None


def split_plain_pairs(cells: Sequence[str]) -> tuple[Sequence[str], Sequence[str], str] | None:
    """Firsts, seconds and their order at once, if all filled cells have one plain form."""
    text = "\n".join(cells)
    order = LON_FIRST if "POINT" in text else ANY_ORDER
    found = _PLAIN[order].findall(text)
    if not found or not len(found) == len(cells) == text.count("\n") + 1:
        return None
    return [first for first, _ in found], [second for _, second in found], order


def rank_pairs(key: str, cells: Sequence[str]) -> int | None:
    """How surely a column with this plain heading holds places; the lowest is the surest."""
    pairs = [cell for cell in cells if (pair := split_pair(cell)) and not pair.first.isdecimal()]
    if not pairs or 4 * len(pairs) < len(cells) or not key or is_coordinate(key):
        return None
    if _OF_A_PLACE.search(key) or order_in_heading(key) != ANY_ORDER:
        return 0
    return 1 if all(cell.endswith((")", "]", "}")) for cell in pairs) else None


def order_in_heading(key: str) -> str:
    if _SAYS_LAT_FIRST.search(key):
        return LAT_FIRST
    return LON_FIRST if _SAYS_LON_FIRST.search(key) else ANY_ORDER
