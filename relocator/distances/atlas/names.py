"""What people type to mean a place: a name, more or less, or coordinates."""

import re
import unicodedata
from typing import NamedTuple
from urllib.parse import unquote

from relocator.base.errors import InputError
from relocator.base.units import LatLon

# As in the links of Google Maps, Apple Maps and OpenStreetMap, and in `geo:`.
_IN_A_LINK = re.compile(r"(?:[@=]|geo:|map=\d+/)(-?\d+\.\d+)(?:[,/]\+?|&m?lon=)(-?\d+\.\d+)")
_ORDINAL = re.compile(r"0*(\d+)(?:st|nd|rd|th)?")
_LETTERS = str.maketrans({"đ": "dj", "ł": "l", "ø": "o", "ı": "i", "'": "", "’": ""})
_SHORT_FORMS = {
    "st": "street", "str": "street", "ave": "avenue", "av": "avenue", "rd": "road", "dr": "drive",
    "blvd": "boulevard", "ln": "lane", "ct": "court", "pl": "place", "sq": "square",
    "hwy": "highway", "pkwy": "parkway", "ter": "terrace",
}  # fmt: skip


class Match(NamedTuple):
    name: str
    kind: str  # "corner", "street", or that of a landmark
    lat: float
    lon: float


class NameIndex:
    """Finds names whatever their case, accents and word order, in full or in short."""

    def __init__(self, names: list[str]) -> None:
        self._words = [_words(name) for name in names]

    def matching(self, text: str) -> list[tuple[int, float]]:
        """The rows of the names that fit, and how loosely; the closest first."""
        typed, found = _words(text), []
        for row, words in enumerate(self._words if typed else ()):
            misfit = 0.1 * len(words)
            for wanted in typed:
                if wanted in words or _SHORT_FORMS.get(wanted) in words:
                    continue
                spelled_out = (_SHORT_FORMS.get(word, word) for word in words)
                if wanted.isdigit() or not any(word.startswith(wanted) for word in spelled_out):
                    break
                misfit += 1
            else:
                found.append((row, misfit))
        return sorted(found, key=lambda each: each[1])


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", name.casefold().translate(_LETTERS))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = re.findall(r"\w+", plain)
    return [number[1] if (number := _ORDINAL.fullmatch(word)) else word for word in words]


def read_coordinates(text: str) -> LatLon | None:
    """Latitude first, in any form that a table's cell may have, or in a map's link."""
    from relocator.files.tabular.cells import convert_coordinates
    from relocator.files.tabular.pairs import LON_FIRST, split_pair

    if link := _IN_A_LINK.search(unquote(text)):
        text = f"{link[1]},{link[2]}"
    pair = split_pair(text)
    if pair is None or (pair.first + pair.second).isdigit():  # "3 & 16" is a corner, or a house
        return None
    cells = (pair.second, pair.first) if pair.order == LON_FIRST else (pair.first, pair.second)
    mark = "," if "," in pair.first else "."
    lat, lon = (
        float(convert_coordinates([cell], mark, hemispheres).values[0])
        for cell, hemispheres in zip(cells, ("ns", "ew"), strict=True)
    )
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError("those coordinates are off the globe; latitude comes first")
    return LatLon(lat, lon)
