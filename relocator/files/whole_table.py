"""A table read into memory, as demand, calls and sites are.

A plan made from part of the demand looks as good as any, so here a bad row refuses the whole file,
unless the user has said to skip such rows.
"""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from relocator.base.commands import note
from relocator.base.errors import InputError
from relocator.base.geo import Floats
from relocator.base.spelling import named
from relocator.files.options import MissingColumnsError, ReadOptions, ReadSummary
from relocator.files.parts import Part, Readable, name_of
from relocator.files.tabular.batch import Batch
from relocator.files.tabular.cells import quote
from relocator.files.tabular.inference import infer_schema
from relocator.files.tabular.row_filter import RowFilter
from relocator.files.tabular.schema import ColumnSpec, Schema
from relocator.files.tabular.table import Table

MAX_ROWS = 5_000_000
_MAX_UNUSED_LISTED = 200
# The busiest real address in the public logs has under 2% of its city's calls.
_SUSPECT_SHARE, _SUSPECT_LEAD, _SUSPECT_CALLS = 0.05, 4, 10


def choose_schema(parts: Sequence[Part], choices: Sequence[ColumnSpec]) -> Schema:
    """The first of the choices whose columns the file has."""
    grids = []
    for part in parts:
        with suppress(InputError) if part.member else nullcontext():
            grids += part.grids
    options = parts[0].options
    for spec in choices[:-1]:
        with suppress(MissingColumnsError):
            return infer_schema(grids, spec, options.columns)
    return infer_schema(grids, choices[-1], options.columns)


def read_whole(
    schema: Schema,
    filled: Sequence[str],
    options: ReadOptions,
    summary: ReadSummary,
    *,
    dispensable: Sequence[str] = (),
    keep_text: bool = False,
) -> Batch:
    """The good rows. Follow it with `check_refusals`."""
    batches = []
    for batch in Table(schema, filled, options, summary, dispensable).batches():
        batches.append(batch if keep_text else replace(batch, rows=()))
        if summary.rows - summary.excluded > MAX_ROWS:
            raise InputError(f"has more than the limit of {MAX_ROWS:,} rows")
    if not batches:
        check_refusals(options, summary)
    return Batch.join(batches)


def check_refusals(options: ReadOptions, summary: ReadSummary) -> None:
    rows = summary.rows - summary.excluded
    if not rows:
        raise InputError("has no rows of data")
    if summary.refused == rows:
        raise summary.as_error(f"None of its {rows:,} rows can be used.")
    if summary.refused and not options.skip_bad_rows:
        raise summary.as_error(
            f"Bad rows: {summary.refused:,} of {rows:,}. "
            f"Correct them, or leave them out with {named('skip_bad_rows')}."
        )


def remark_on_unused(schema: Schema, options: ReadOptions, summary: ReadSummary) -> None:
    used = {column.position for column in schema.columns.values()}
    used |= RowFilter(schema, options.conditions).positions
    unused = [name for i, name in enumerate(schema.headings) if i not in used and name.strip()]
    if unused:
        names = ", ".join(quote(name.strip()) for name in unused[:_MAX_UNUSED_LISTED])
        summary.remark(f"columns left unused: {names}")


def warn_of_default_point(lat: Floats, lon: Floats, summary: ReadSummary) -> None:
    """A geocoder puts the addresses that it cannot find on one point, such as the town's centre."""
    is_known = ~np.isnan(lat)
    lat, lon = lat[is_known], lon[is_known]
    keys = lat + np.pi * lon  # one number for each place, since these sort far faster than pairs
    places, counts = np.unique(keys, return_counts=True)
    if len(places) < _SUSPECT_CALLS:
        return
    second, first = np.argsort(counts)[-2:]
    least = max(_SUSPECT_CALLS, _SUSPECT_SHARE * counts.sum(), _SUSPECT_LEAD * counts[second])
    if counts[first] >= least:
        row = np.argmax(keys == places[first])
        summary.remark(
            f"warning: {counts[first]:,} of {counts.sum():,} calls are at exactly "
            f"{lat[row]:.7g}, {lon[row]:.8g}. If a geocoder put unknown "
            "addresses there, remove those rows, or that point will draw a vehicle"
        )


def announce(path: Readable, options: ReadOptions, summary: ReadSummary) -> None:
    if options.announce and (summary.details() or summary.excluded):
        note(summary.report(name_of(path, options)))
