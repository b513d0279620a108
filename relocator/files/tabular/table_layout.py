"""Where a table starts and which column holds what, from its headings and from `--columns`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from relocator.base.errors import InputError
from relocator.files.grid import Grid, Row
from relocator.files.tabular.cells import is_coordinate, quote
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

MAX_ROWS_ABOVE = 100  # titles and export details above the table
_ROWS_TRIED = 20
_NO_NUMBERS = ("time", *NAMES, *TRUTHS)


class Wanted(NamedTuple):
    required: Sequence[str]
    optional: Sequence[str] = ()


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
        position = self.columns[role].position
        cells = (row[position].strip() for row in self.sample[self.start :] if position < len(row))
        return [cell for cell in cells if cell]


class ColumnMap:
    """The value of `--columns`: by role, a heading or a number from 1, and a unit."""

    def __init__(self, text: str | None, wanted: Wanted) -> None:
        self.targets: dict[str, tuple[str, str]] = {}
        self.complete = bool(text) and "=" not in (text or "")
        self._roles = [*wanted.required, *wanted.optional]
        names = [entry.partition("=")[0] for entry in (text or "").split(",")]
        self._names_device = any(plain(name) in spellings("device") for name in names)
        for number, entry in enumerate(text.split(",") if text else [], 1):
            name, equals, target = (part.strip() for part in entry.partition("="))
            if self.complete:
                self._assign(name, str(number))
            elif not equals:
                raise InputError("--columns takes a list (lat,lon,-,time) or pairs, not a mix")
            elif not (self._assign(name, target) or name in ROLES or self._assign(target, name)):
                raise InputError(f"--columns knows {', '.join(self._roles)}, but not {name!r}")
        missing = [role for role in wanted.required if role not in self.targets]
        if self.complete and missing and not (missing == ["time"] and "date" in self.targets):
            raise InputError(f"--columns must also name {' and '.join(missing)}")

    def _assign(self, name: str, target: str) -> bool:
        if name == "id" and "device" in self._roles and not self._names_device:
            name = "device"
        for role in self._roles:
            if match := spellings(role).get(plain(name), Match(0) if name == role else None):
                if role in self.targets:
                    raise InputError(f"--columns names {role} twice")
                if target.isdecimal() and int(target) == 0:
                    raise InputError("--columns numbers the columns from 1, not from 0")
                self.targets[role] = target, match.unit
                return True
        return False

    def position(self, role: str) -> int | None:
        target = self.targets.get(role, ("", ""))[0]
        return int(target) - 1 if target.isdecimal() else None


def find_layout(grids: list[Grid], wanted: Wanted, columns: str | None) -> Layout:
    """The best of the ways to see the file."""
    mapping = ColumnMap(columns, wanted)
    samples = [(grid, grid.sample()) for grid in grids]
    if not any(cell.strip() for _, sample in samples for row in sample for cell in row):
        raise InputError("is empty")
    tried = [layout for pair in samples for layout in _layouts(*pair, wanted, mapping)]
    fitting = [layout for layout in tried if not _missing(layout, wanted)]
    if not fitting:
        raise InputError(_explain(tried, wanted, mapping))
    if any(layout.grid.separator == "\t" and _merit(layout, wanted).in_line for layout in fitting):
        # Splitting at spaces takes tabs too, but closes up the empty cells between them.
        fitting = [layout for layout in fitting if layout.grid.separator != " "]
    best = max(fitting, key=lambda layout: _merit(layout, wanted))
    sheets = {layout.grid.sheet: None for layout in fitting if _merit(layout, wanted).data_rows}
    if len(sheets) > 1:
        raise InputError(f"has tables on the sheets {_listed(sheets)}; choose one with --sheet")
    for doubt in best.doubts.values():
        raise InputError(doubt)
    return best


def _layouts(grid: Grid, sample: list[Row], wanted: Wanted, mapping: ColumnMap) -> Iterator[Layout]:
    top = sample[: MAX_ROWS_ABOVE if grid.freehand else 1]
    positions = [mapping.position(role) for role in wanted.required]
    numbered = [position for position in positions if position is not None]
    if grid.freehand and numbered and (mapping.complete or None not in positions):
        for start, row in enumerate(top):
            if len(row) > max(numbered) and any(is_coordinate(row[i]) for i in numbered):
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
            named = [i for i, heading in enumerate(headings) if plain(heading) == plain(target)]
            position = headings.index(target) if target in headings else next(iter(named), None)
        if position is not None and position < len(headings):
            own_unit = spellings(role).get(keys[position], Match(0)).unit
            heading = headings[position] or str(position + 1)
            layout.columns[role] = Column(position, heading, unit or own_unit)
        elif target:
            layout.doubts[role] = f"has no column {target!r}, which --columns gives for {role}"
    for role in [] if mapping.complete else [*wanted.required, *wanted.optional]:
        if role not in mapping.targets:
            _recognise(layout, role, headings, keys, loosely=role in wanted.required)
    return layout


def _recognise(
    layout: Layout, role: str, headings: list[str], keys: list[str], *, loosely: bool
) -> None:
    taken = {column.position for column in layout.columns.values()}
    found = sorted(
        (match.rank, position, match.unit)
        for position, (key, heading) in enumerate(zip(keys, headings, strict=True))
        if position not in taken and (match := match_heading(role, key, heading, loosely=loosely))
    )
    if not found:
        return
    rank, position, unit = found[0]
    layout.columns[role] = Column(position, headings[position], unit, rank)
    rivals = [other for other_rank, other, _ in found if other_rank == rank]
    if len({tuple(_column(layout, other)) for other in rivals}) > 1:
        layout.doubts[role] = (
            f"the columns {_listed([headings[other] for other in rivals])} could each be {role}; "
            f"choose with --columns {role}={position + 1}"
        )


def _column(layout: Layout, position: int) -> Iterator[str]:
    return (row[position] for row in layout.sample[layout.start :] if position < len(row))


def _missing(layout: Layout, wanted: Wanted) -> list[str]:
    present = layout.columns.keys() | ({"time"} if "date" in layout.columns else set())
    return [role for role in wanted.required if role not in present]


def _is_data(row: Row, layout: Layout, wanted: Wanted) -> bool:
    numeric = [layout.columns[role].position for role in wanted.required if role not in _NO_NUMBERS]
    return all(position < len(row) and is_coordinate(row[position]) for position in numeric)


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
        return f"has no row with numbers where --columns puts {' and '.join(wanted.required)}"
    nearest = max(tried, key=lambda layout: (len(layout.columns), len(layout.headings)))
    missing = _missing(nearest, wanted)
    if missing[0] in nearest.doubts:
        return f"{nearest.doubts[missing[0]]}; its headings are {_listed(nearest.headings)}"
    if not nearest.columns and any(map(is_coordinate, nearest.headings)):
        example = ",".join(wanted.required)
        return f"has no header; list its columns in order, like --columns {example} (- skips one)"
    pairs = ",".join(f"{role}=HEADING" for role in missing)
    return (
        f"has no column for {' or '.join(missing)} among {_listed(nearest.headings)}; "
        f"say which with --columns {pairs}"
    )


def _listed(names: Iterable[str | None]) -> str:
    shown = [quote(name) for name in names if name]
    return ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")
