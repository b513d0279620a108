"""Whether 03/04/2026 is in March or in April, settled once for all of a file's columns."""

from collections.abc import Callable, Iterable
from functools import cached_property

from relocator.base.errors import UserError
from relocator.base.spelling import named
from relocator.files.options import ReadSummary
from relocator.files.tabular.cells import quote
from relocator.files.tabular.timestamps.dates import YearLast, year_last

_ENOUGH_CELLS = 2000  # once they prove an order; `check` watches over the rest


class AmbiguousDatesError(UserError):
    """Not a ValueError, so that it refuses the file instead of passing for one cell's fault."""


class DayOrder:
    """`all_times` goes through the file's times once more: its first day above 12 may come late."""

    def __init__(
        self, all_times: Callable[[], Iterable[str]], day_first: bool | None, summary: ReadSummary
    ) -> None:
        self._all_times = all_times
        self._chosen = day_first
        self._summary = summary
        self._proofs: dict[bool, str] = {}  # a cell, by whether it has the day first

    def is_day_first(self) -> bool:
        return self._found if self._chosen is None else self._chosen

    def check(self, bad_cells: Iterable[str]) -> None:
        """A date in the other order shows that some before it may have been misread."""
        for cell in bad_cells if self._proofs else ():
            if date := year_last(cell):
                self._note(date, cell)

    @cached_property
    def _found(self) -> bool:
        examples: dict[YearLast, str] = {}
        known: set[str] = set()  # first words that are whole dates
        for count, cell in enumerate(self._all_times()):
            if (word := cell.partition(" ")[0]) not in known and (date := year_last(cell)):
                examples.setdefault(date, cell)
                known.update([word] if year_last(word) else [])
                self._note(date, cell)
            if count > _ENOUGH_CELLS and self._proofs and not _may_start_with_year(examples):
                break
        if _may_start_with_year(examples):
            cause = f"{quote(next(iter(examples.values())))} may start with the year"
            raise AmbiguousDatesError(f"{cause}; if so write four-digit years, else {_remedy()}")
        unsure = [
            cell for d, cell in examples.items() if d.first != d.second and d.separator != "."
        ]
        if unsure and not self._proofs:
            cause = f"no day above 12 shows which way to read {quote(unsure[0])}"
            raise AmbiguousDatesError(f"{cause}; {_remedy()}")
        is_day_first = False not in self._proofs
        self._summary.remark(f"dates were read {'day' if is_day_first else 'month'} first")
        return is_day_first

    def _note(self, date: YearLast, cell: str) -> None:
        if min(date.first, date.second) <= 12 < max(date.first, date.second) <= 31:
            self._proofs.setdefault(date.first > 12, cell)
        if len(self._proofs) > 1:
            both = f"{quote(self._proofs[True])} and {quote(self._proofs[False])}"
            raise AmbiguousDatesError(f"has dates in both orders, {both}; {_remedy()}")


def _may_start_with_year(dates: Iterable[YearLast]) -> bool:
    years = {date.year for date in dates}
    return len(years) > len({date.first for date in dates}) == 1 and max(years) <= 31


def _remedy() -> str:
    return f"give {named('day_first')} or {named('month_first')}"
