"""`relocator matrix`."""

import re
import sys
from collections import UserString
from pathlib import Path
from typing import Annotated

import typer

from relocator.base.commands import progress, with_flag_groups
from relocator.base.errors import InputError
from relocator.cli.flags.files import ReadFlags
from relocator.cli.flags.metric import MetricFlags

_PAIR_COLUMNS = ("from_lat", "from_lon", "to_lat", "to_lon")
_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")


@with_flag_groups
def matrix(
    *,
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table of lat and lon.")],
    candidates: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The sites, one to a column.  [default: the points]"),
    ] = None,
    pairs: Annotated[
        bool,
        typer.Option("--pairs", help="POINTS has from_lat,from_lon,to_lat,to_lon; add their cost."),
    ] = False,
    metric: MetricFlags,
    reading: ReadFlags,
) -> None:
    """Print the cost from each site to each point, as CSV.

    A row is a point and a column is a site, without a header, as `solve --matrix` reads it.
    """
    if not pairs:
        _print_matrix(points, candidates, metric, reading)
    elif candidates:
        raise InputError("--pairs takes both ends from its table; leave out --candidates")
    else:
        _print_pairs(points, metric, reading)


def _print_matrix(path: Path, sites: Path | None, flags: MetricFlags, reading: ReadFlags) -> None:
    import numpy as np

    from relocator.distances.blocks import matrix_blocks
    from relocator.files import read_points

    rows = read_points(path, reading.options())
    columns = read_points(sites, reading.options().for_side_file()) if sites else rows
    done = 0
    with progress("Measuring", len(rows)) as advance:
        for block in matrix_blocks(flags.open(), rows, columns):
            np.savetxt(sys.stdout, block, "%.2f", ",")
            advance(done := done + len(block))


def _print_pairs(path: Path, flags: MetricFlags, reading: ReadFlags) -> None:
    from relocator.base.points import Points
    from relocator.distances.blocks import pair_costs
    from relocator.files import write_table
    from relocator.files.points import read_rows

    headings, rows, numbers = read_rows(path, _PAIR_COLUMNS, reading.options())
    ends = [numbers[name] for name in _PAIR_COLUMNS]
    costs = []
    with progress("Measuring", len(rows)) as advance:
        for cost in pair_costs(flags.open(), Points(*ends[:2]), Points(*ends[2:])):
            costs.append(round(cost, 2))
            advance(len(costs))
    # An earlier cost is kept under another heading, so that two metrics can stand side by side.
    headings = [re.sub(r"^(earlier_)*cost$", r"earlier_\g<0>", name) for name in headings]
    lines = ([*map(_as_written, row), cost] for row, cost in zip(rows, costs, strict=True))
    write_table(sys.stdout, (*headings, "cost"), lines)


def _as_written(cell: str) -> str | UserString:
    """The writer guards a `str` against spreadsheets, which would put a quote before -84.5."""
    return UserString(cell) if _NUMBER.fullmatch(cell) else cell
