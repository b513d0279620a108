"""What a user can tell the readers, and what the readers tell the user."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.base.units import parse_time_zone

MAX_REPORTED_ROWS = 20
_MAX_ROWS_IN_ERROR = 5


class ColumnsError(InputError):
    """A doubt about what a column holds, which `ReadOptions.columns` would settle."""


class MissingColumnsError(ColumnsError):
    """The file may still be good as another kind of table."""


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file may leave open. None means that the file must settle it."""

    time_zone: tzinfo | str | None = None  # of times that name no zone; UTC if None
    columns: str | None = None  # `lat,lon,-,time` in file order, or `lat=Breite,lon=3`
    day_first: bool | None = None  # 03/04/2026 is 3 April
    month_first: bool = False  # the same as `day_first=False`
    device: str | None = None  # the device of every fix, whatever the file says
    speed_unit: str | None = None
    encoding: str | None = None
    sheet: str | None = None  # or a GeoPackage's layer, a KML folder, or a file in a zip
    where: str | Sequence[str] = ()  # each like `unit_type=MEDIC,PRIVATE`; other rows are left out
    crs: str | None = None  # the system of projected coordinates, like `EPSG:3857`
    skip_bad_rows: bool = False  # for points and tables; a track's bad rows are always skipped
    announce: bool = False  # show progress and each file's summary on standard error
    side_file: bool = False  # not the file that a command's `columns` describes
    size_limit: int = 32 << 30  # in bytes, unpacked
    name: str | None = None  # what to call the file, if not by its path
    on_progress: Callable[[float], None] | None = None  # gets the share of a pass that is done

    def __post_init__(self) -> None:
        if self.day_first and self.month_first:
            raise InputError(f"give {named('day_first')} or {named('month_first')}, not both")
        self.zone  # noqa: B018  # so that a wrong name is refused at once

    @property
    def zone(self) -> tzinfo | None:
        return (
            parse_time_zone(self.time_zone) if isinstance(self.time_zone, str) else self.time_zone
        )

    @property
    def is_day_first(self) -> bool | None:
        return False if self.month_first else self.day_first

    @property
    def conditions(self) -> Sequence[str]:
        return [self.where] if isinstance(self.where, str) else self.where

    def for_side_file(self) -> "ReadOptions":
        """The options without those that describe a command's main file."""
        return replace(self, columns=None, sheet=None, where=(), side_file=True)


@dataclass
class ReadSummary:
    """What reading one file came to. `rows` includes the refused, timeless and excluded ones."""

    rows: int = 0
    refused: int = 0
    timeless: int = 0
    problems: list[str] = field(default_factory=list)  # of the first few refused rows
    notes: list[str] = field(default_factory=list)  # what was assumed
    excluded: int = 0  # by `ReadOptions.where`
    # Of a dispatch log's responses, by the name of the time. Garbled times count as missing.
    missing_times: Counter[str] = field(default_factory=Counter)
    backward_times: Counter[str] = field(default_factory=Counter)

    def refuse(self, where: str, cause: str) -> None:
        self.refused += 1
        if len(self.problems) < MAX_REPORTED_ROWS:
            self.problems.append(f"{where}: {cause}")

    def remark(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def details(self) -> list[str]:
        """Lines for people: the refused rows, then the assumptions."""
        lines = list(self.problems)
        if unlisted := self.refused - len(self.problems):
            lines.append(f"and {unlisted:,} more bad rows")
        for label, times in (("missing", self.missing_times), ("backward", self.backward_times)):
            if counts := [f"{n:,} {name.replace('_', ' ')}" for name, n in times.items() if n]:
                lines.append(f"{label} times: {', '.join(counts)}")
        return lines + self.notes

    def counts(self) -> str:
        timeless = f", {self.timeless:,} without a time" if self.timeless else ""
        excluded = f", {self.excluded:,} filtered out" if self.excluded else ""
        return f"{self.rows:,} rows read{excluded}, {self.refused:,} refused{timeless}"

    def report(self, name: str, counts: str | None = None) -> str:
        return "\n  ".join([f"{name}: {counts or self.counts()}", *self.details()])

    def as_error(self, verdict: str) -> InputError:
        return InputError("\n".join([*self.problems[:_MAX_ROWS_IN_ERROR], verdict]))
