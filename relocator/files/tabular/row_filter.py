"""Only the rows that have one of some values under a heading."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Bools
from relocator.base.spelling import named
from relocator.files.grid import Cells
from relocator.files.options import ReadSummary
from relocator.files.packed import factorize
from relocator.files.tabular.call_headings import match_call_heading
from relocator.files.tabular.cells import listed, parse_name, quote
from relocator.files.tabular.headings import heading_key
from relocator.files.tabular.schema import Schema

_MAX_VALUES_REMEMBERED = 1000


class RowFilter:
    """Each condition is `HEADING=A,B`. A row must pass on every column that they name."""

    def __init__(self, schema: Schema, conditions: Sequence[str]) -> None:
        self._headings = schema.headings
        self._wanted: dict[int, dict[str, str]] = {}  # by position: as compared, and as typed
        for condition in conditions:
            heading, equals, values = condition.partition("=")
            if not (equals and heading.strip()):
                raise InputError(
                    f"{named('where')} takes a column and values, like unit_type=MEDIC"
                )
            wanted = self._wanted.setdefault(_position(schema, heading.strip()), {})
            # The whole too, since a value may itself hold a comma.
            wanted |= {_comparable(values): ""} | {_comparable(v): v for v in values.split(",")}
        self._seen: dict[int, dict[str, str]] = {position: {} for position in self._wanted}

    @property
    def positions(self) -> set[int]:
        return set(self._wanted)

    def passes(self, block: Cells, count: int) -> Bools:
        passes = np.ones(count, bool)
        for position, wanted in self._wanted.items():
            distinct, codes = factorize(block[position])
            values = list(map(_comparable, distinct))
            passes &= np.array([value in wanted for value in values])[codes]
            seen = self._seen[position]
            for value, cell in zip(values, distinct, strict=True):
                if value in wanted or len(seen) < _MAX_VALUES_REMEMBERED:
                    seen[value] = cell
        return passes

    def conclude(self, summary: ReadSummary) -> None:
        """Point out values that no row has: they are likely misspelt."""
        is_empty = summary.excluded and summary.excluded == summary.rows
        for position, wanted in self._wanted.items():
            seen, heading = self._seen[position], quote(self._headings[position])
            absent = [typed for value, typed in wanted.items() if typed and value not in seen]
            if is_empty and seen.keys().isdisjoint(wanted):
                raise InputError(
                    f"no row has {listed(absent)} under {heading}, as {named('where')} asks; "
                    f"it holds {listed(sorted(seen.values()))}"
                )
            if absent and not any(value in seen for value in wanted if not wanted[value]):
                summary.remark(f"no row has {listed(absent)} under {heading}")
        if is_empty:
            raise InputError(f"no row meets all the conditions of {named('where')}")


def _comparable(cell: str) -> str:
    with suppress(ValueError):
        cell = parse_name(cell, is_hand_edited=True)
    return cell.casefold()


def _position(schema: Schema, name: str) -> int:
    """By heading, by number from 1, or by what the column holds, such as `priority`."""
    keys = [heading_key(heading) for heading in schema.headings]
    if heading_key(name) and heading_key(name) in keys:
        return keys.index(heading_key(name))
    if name.isdecimal() and 0 < int(name) <= len(keys):
        return int(name) - 1
    if name in schema.columns:
        return schema.columns[name].position
    for role in ("vehicle", "vehicle_type", "priority", "district"):
        ranks = [
            match_call_heading(role, key, lambda: ["any"]) for key in (heading_key(name), *keys)
        ]
        if ranks[0] and any(ranks[1:]):
            return ranks.index(min(filter(None, ranks[1:])), 1) - 1
    raise InputError(
        f"has no column {quote(name)}, which {named('where')} names; "
        f"its headings are {listed(schema.headings)}"
    )
