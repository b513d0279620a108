"""Where a table starts and which column holds what, from its headings and from `columns`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.files.grid import SAMPLE_ROWS, Grid, Row
from relocator.files.options import ColumnsError, MissingColumnsError
from relocator.files.tabular.call_headings import CALL_ROLES, names_role
from relocator.files.tabular.cells import EMPTY, is_coordinate, listed
from relocator.files.tabular.headings import (
    LOOSE,
    NAMES,
    ROLES,
    TRUTHS,
    Match,
    match_heading,
    plain,
    spelled_out,
    spellings,
)
from relocator.files.tabular.pairs import (
    ANY_ORDER,
    ORDERS,
    order_in_heading,
    rank_pairs,
    split_pair,
)

MAX_ROWS_ABOVE = 100  # titles and export details above the table
_ROWS_TRIED = 20
_VALUE = re.compile(r"\d[.,:]\d\d")
_TRACCARS = {"deviceid", "fixtime", "servertime", "protocol"}
_ROWS_JUDGED = 200
_NEVER_IN_DOUBT = set(CALL_ROLES) - {"call"}  # the first will do, and the rest are named as unused
_NO_NUMBERS = ("time", *NAMES, *TRUTHS)


class Wanted(NamedTuple):
    required: Sequence[str]
    optional: Sequence[str] = ()
    of_calls: bool = False  # so the headings of dispatch logs are known too


class Column(NamedTuple):
    position: int
    heading: str
    unit: str = ""
    rank: int = 0


@dataclass
class Layout:
    grid: Grid
    sample: list[Row]  # the first rows of the grid
    start: int  # how many of them come before the data
    headings: Row
    columns: dict[str, Column] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)  # by role; raised if this layout is chosen

    def cells(self, role: str) -> list[str]:
        """The sample's filled cells of one column."""
        return self.cells_at(self.columns[role].position)

    def cells_at(self, position: int, most_rows: int = SAMPLE_ROWS) -> list[str]:
        rows = self.sample[self.start : self.start + most_rows]
        if self._address is not None:
            rows = list(map(self.rejoined, rows))
        cells = (row[position].strip() for row in rows if position < len(row))
        return [cell for cell in cells if cell.lower() not in EMPTY]

    @cached_property
    def is_traccars(self) -> bool:
        return self.grid.freehand and _TRACCARS.issubset(map(plain, self.headings))

    def speed_unit(self, given: str | None) -> str | None:
        """A unit in the heading wins over the one given, and that over a program's habit."""
        column = self.columns["speed_kmh"]
        if column.unit and plain(column.heading).endswith(column.unit):
            return column.unit
        return plain(given or column.unit) or None

    def rejoined(self, row: Row) -> Row:
        """The row, with its address in one cell again if its commas were left unquoted."""
        surplus = len(row) - len(self.headings)
        if surplus <= 0 or self.grid.separator != "," or (start := self._address) is None:
            return row
        parts = row[start : start + surplus + 1]
        # A number among them may be half of one that has a decimal comma.
        if not (all(parts) and (self.is_traccars or not any(map(is_coordinate, parts[1:])))):
            return row
        return [*row[:start], ", ".join(parts), *row[start + surplus + 1 :]]

    @cached_property
    def _address(self) -> int | None:
        found = [i for i, heading in enumerate(self.headings) if "address" in plain(heading)]
        return found[0] if len(found) == 1 else None


class ColumnMap:
    """The option `columns`: by role, a heading or a number from 1, and a unit."""

    def __init__(self, text: str | None, wanted: Wanted) -> None:
        self.targets: dict[str, tuple[str, str]] = {}
        self.complete = bool(text) and "=" not in (text or "")
        self._roles = [*wanted.required, *wanted.optional]
        self._of_calls = wanted.of_calls
        names = [entry.partition("=")[0] for entry in (text or "").split(",")]
        self._names_device = any(plain(name) in spellings("device") for name in names)
        for number, entry in enumerate(text.split(",") if text else [], 1):
            name, equals, target = (part.strip() for part in entry.partition("="))
            if self.complete:
                self._assign(name, str(number))
            elif not equals:
                raise InputError(
                    f"{named('columns')} takes a list (lat,lon,-,time) or pairs, not a mix"
                )
            elif not (self._assign(name, target) or name in ROLES or self._assign(target, name)):
                raise InputError(
                    f"{named('columns')} knows {', '.join(self._roles)}, but not {name!r}"
                )
        missing = [role for role in wanted.required if role not in self.targets]
        if self.complete and missing and not (missing == ["time"] and "date" in self.targets):
            raise InputError(f"{named('columns')} must also name {' and '.join(missing)}")

    def _assign(self, name: str, target: str) -> bool:
        if name == "id" and "device" in self._roles and not self._names_device:
            name = "device"
        if plain(name) in ORDERS and "lat" in self._roles:
            self.targets["lat"] = self.targets["lon"] = target, plain(name)
            return True
        for role in [name] if name in self._roles else self._roles:
            is_meant = name == role or (self._of_calls and names_role(role, plain(name)))
            if match := spellings(role).get(plain(name), Match(0) if is_meant else None):
                if role in self.targets:
                    raise InputError(f"{named('columns')} names {role} twice")
                if target.isdecimal() and int(target) == 0:
                    raise InputError(f"{named('columns')} numbers the columns from 1, not from 0")
                self.targets[role] = target, match.unit
                return True
        return False

    def position(self, role: str) -> int | None:
        target = self.targets.get(role, ("", ""))[0]
        return int(target) - 1 if target.isdecimal() else None


def find_layout(
    grids: list[Grid], wanted: Wanted, columns: str | None, *, is_strict: bool = True
) -> Layout:
    """The best of the ways to see the file. If it `is_strict`, no column may be in doubt."""
    mapping = ColumnMap(columns, wanted)
    samples = [(grid, grid.sample()) for grid in grids]
    if not any(cell.strip() for _, sample in samples for row in sample for cell in row):
        raise InputError("is empty")
    tried = [layout for pair in samples for layout in _layouts(*pair, wanted, mapping)]
    fitting = [layout for layout in tried if not _missing(layout, wanted)]
    if not fitting and "lat" in wanted.required:
        paired = map(
            _with_pairs, (t for t in tried if t.grid.separator != " " and _may_be_header(t))
        )
        fitting = [layout for layout in paired if not _missing(layout, wanted)]
    if not fitting:
        raise MissingColumnsError(_explain(tried, wanted, mapping))
    if any(layout.grid.separator == "\t" and _merit(layout, wanted).in_line for layout in fitting):
        # Splitting at spaces takes tabs too, but closes up the empty cells between them.
        fitting = [layout for layout in fitting if layout.grid.separator != " "]
    best = max(fitting, key=lambda layout: _merit(layout, wanted))
    sheets = {layout.grid.sheet: None for layout in fitting if _merit(layout, wanted).data_rows}
    if len(sheets) > 1:
        raise InputError(
            f"has tables on the sheets {listed(sheets)}; choose one with {named('sheet')}"
        )
    for doubt in best.doubts.values() if is_strict else ():
        raise ColumnsError(doubt)
    return best


def _layouts(grid: Grid, sample: list[Row], wanted: Wanted, mapping: ColumnMap) -> Iterator[Layout]:
    top = sample[: MAX_ROWS_ABOVE if grid.freehand else 1]
    positions = [mapping.position(role) for role in wanted.required]
    numbered = [position for position in positions if position is not None]
    if grid.freehand and numbered and (mapping.complete or None not in positions):
        for start, row in enumerate(top):
            if len(row) > max(numbered) and any(_is_place(row[i]) for i in numbered):
                above = next((r for r in reversed(top[:start]) if any(r)), [])
                headings = above if len(above) > max(numbered) else [""] * len(row)
                yield _assign(Layout(grid, sample, start, headings), wanted, mapping)
                return
        return
    found: list[Layout] = []
    for index, row in enumerate(top):
        if any(_is_data(row, layout, wanted) for layout in found):
            return  # a header further down is a repeat, as in files that were joined
        if any(cell.strip() for cell in row):
            headings = row[1:] if row[0] == "#" and len(row) > _width_below(sample, index) else row
            yield (layout := _assign(Layout(grid, sample, index + 1, headings), wanted, mapping))
            found += [] if _missing(layout, wanted) else [layout]


def _width_below(sample: list[Row], index: int) -> int:
    return next((len(row) for row in sample[index + 1 :] if row), 0)


def _assign(layout: Layout, wanted: Wanted, mapping: ColumnMap) -> Layout:
    headings = [heading.strip() for heading in layout.headings]
    keys = spelled_out(headings)
    for role, (target, unit) in mapping.targets.items():
        position = mapping.position(role)
        if position is None and target:
            alike = [i for i, heading in enumerate(headings) if plain(heading) == plain(target)]
            position = headings.index(target) if target in headings else next(iter(alike), None)
        if position is not None and position < len(headings):
            own_unit = spellings(role).get(keys[position], Match(0)).unit
            heading = headings[position] or str(position + 1)
            layout.columns[role] = Column(position, heading, unit or own_unit)
        elif target:
            layout.doubts[role] = (
                f"has no column {target!r}, which {named('columns')} gives for {role}"
            )
    for role in [] if mapping.complete else [*wanted.required, *wanted.optional]:
        if role not in wanted.required and not (layout.columns or _may_be_header(layout)):
            break  # one of the many rows of data that are tried with each wrong separator
        if role not in mapping.targets:
            _recognise(layout, role, headings, keys, wanted)
    return layout


def _recognise(
    layout: Layout, role: str, headings: list[str], keys: list[str], wanted: Wanted
) -> None:
    taken = {column.position for column in layout.columns.values()}
    found = []
    for position, (key, heading) in enumerate(zip(keys, headings, strict=True)):
        cells = partial(layout.cells_at, position, _ROWS_JUDGED) if wanted.of_calls else None
        loosely = role in wanted.required
        if position not in taken and (
            match := match_heading(role, key, heading, loosely=loosely, call_cells=cells)
        ):
            found.append((match.rank, position, match.unit))
    _choose(layout, role, sorted(found))


def _may_be_header(layout: Layout) -> bool:
    return not any(map(_VALUE.search, layout.headings))


def _with_pairs(layout: Layout) -> Layout:
    """The last resort for coordinates: a column that holds both."""
    if layout.columns.keys().isdisjoint(("lat", "lon")) or _is_one_pair_column(layout):
        found = []
        for position, heading in enumerate(layout.headings):
            rank = rank_pairs(plain(heading), layout.cells_at(position, _ROWS_JUDGED))
            if rank is not None:
                found.append((rank, position, order_in_heading(plain(heading))))
        if found:
            _choose(layout, "lat", sorted(found), choose_as=ANY_ORDER)
            layout.columns["lon"] = layout.columns["lat"]
    return layout


def _is_one_pair_column(layout: Layout) -> bool:
    """A heading such as `Lat/Long` is first taken for one of the two."""
    column = layout.columns.get("lat") or layout.columns["lon"]
    return order_in_heading(plain(column.heading)) != ANY_ORDER


def _choose(
    layout: Layout, role: str, found: list[tuple[int, int, str]], choose_as: str | None = None
) -> None:
    """`found` holds the rank, position and unit of each column that may be meant, best first."""
    headings = [heading.strip() for heading in layout.headings]
    if not found:
        return
    rank, position, unit = found[0]
    layout.columns[role] = Column(position, headings[position], unit, rank)
    rivals = [other for other_rank, other, _ in found if other_rank == rank]
    if role in _NEVER_IN_DOUBT:
        return
    name = choose_as or role
    if len({tuple(_column(layout, other)) for other in rivals}) > 1:
        layout.doubts[role] = (
            f"the columns {listed([headings[other] for other in rivals])} could each be {name}; "
            f"choose with {named('columns', f'{name}={position + 1}')}"
        )


def _column(layout: Layout, position: int) -> Iterator[str]:
    return (row[position] for row in layout.sample[layout.start :] if position < len(row))


def _missing(layout: Layout, wanted: Wanted) -> list[str]:
    present = layout.columns.keys() | ({"time"} if "date" in layout.columns else set())
    return [role for role in wanted.required if role not in present]


def _is_data(row: Row, layout: Layout, wanted: Wanted) -> bool:
    numeric = [layout.columns[role].position for role in wanted.required if role not in _NO_NUMBERS]
    return all(position < len(row) and _is_place(row[position]) for position in numeric)


def _is_place(cell: str) -> bool:
    return is_coordinate(cell) or split_pair(cell) is not None


class _Merit(NamedTuple):
    data_rows: int
    in_line: int  # of those, with as many cells as there are headings
    exact_headings: int


def _merit(layout: Layout, wanted: Wanted) -> _Merit:
    """A title may use the words of a header, but no rows of numbers stand in line below it."""
    below = layout.sample[layout.start :][: 2 * MAX_ROWS_ABOVE]
    data = [row for row in below if _is_data(row, layout, wanted)][:_ROWS_TRIED]
    in_line = sum(len(row) == len(layout.headings) for row in data)
    exact = sum(column.rank < LOOSE for column in layout.columns.values())
    return _Merit(len(data), in_line, exact)


def _explain(tried: list[Layout], wanted: Wanted, mapping: ColumnMap) -> str:
    if not tried:
        roles = " and ".join(wanted.required)
        return f"has no row with numbers where {named('columns')} puts {roles}"
    nearest = max(tried, key=lambda layout: (len(layout.columns), len(layout.headings)))
    missing = _missing(nearest, wanted)
    if missing[0] in nearest.doubts:
        return f"{nearest.doubts[missing[0]]}; its headings are {listed(nearest.headings)}"
    if nearest.grid.is_json and "lat" in missing and not mapping.targets:
        return (
            "is JSON of a kind that is not read. Give GeoJSON, objects that each have a lat and a "
            "lon, or a log of Google's Timeline, OwnTracks or gpsd"
        )
    if not nearest.columns and any(map(is_coordinate, nearest.headings)):
        example = named("columns", ",".join(wanted.required))
        return f"has no header; list its columns in order, like {example} (- skips one)"
    pairs = ",".join(f"{role}=HEADING" for role in missing)
    return (
        f"has no column for {' or '.join(missing)} among {listed(nearest.headings)}; "
        f"say which with {named('columns', pairs)}"
    )
