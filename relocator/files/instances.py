"""The benchmark formats of the p-median literature: OR-Library and TSPLIB."""

from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Floats
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.source import MIB, open_source

# As large a square matrix as the planner takes.
MAX_POINTS = 6000
MAX_BYTES = 64 * MIB


@dataclass(frozen=True, eq=False)
class Instance:
    """Every point is a call and a candidate site, named by its number in the file."""

    matrix: Floats
    vehicles: int | None = None
    capacity: float | None = None
    load: Floats | None = None

    def keywords(self) -> dict[str, Any]:
        """The arguments for `relocator.solve`."""
        nowhere = np.full(len(self.matrix), np.nan)
        points = Points(nowhere, nowhere, ids=np.arange(1, len(nowhere) + 1))
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {"demand": points, "candidates": points, **given}


def read_instance(path: Path | str, format: str, problem: int | None = None) -> Instance:
    """`format` is "orlib" or "tsplib"; `problem` picks from a capacitated OR-Library file."""
    with open_source(path, ReadOptions(), ReadSummary()) as source, source.open_text() as text:
        if len(content := text.read(MAX_BYTES)) == MAX_BYTES:
            raise InputError(f"is larger than the limit of {MAX_BYTES // MIB} MiB")
        lines = [line.split() for line in content.splitlines() if line.strip()]
        try:
            return _tsplib(lines) if format == "tsplib" else _orlib(lines, problem)
        except ValueError as error:
            raise InputError(f"can't be read as {format}: {error}") from None


def _orlib(lines: list[list[str]], problem: int | None) -> Instance:
    if lines and len(lines[0]) == 1:
        return _capacitated(lines, problem)
    if problem not in (None, 1):
        raise ValueError(f"it holds one problem only; leave out {named('problem')}")
    return _graph(lines)


def _graph(lines: list[list[str]]) -> Instance:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes, count, vehicles = map(int, _numbers(lines[:1], 1, "nodes edges p")[0])
    _check_size(nodes)
    # Edges repeat, in either direction, and the published optima take the last cost.
    edges = {
        (min(a, b), max(a, b)): cost for a, b, cost in _numbers(lines[1:], count, "node node cost")
    }
    ends = np.array(list(edges), np.int64).reshape(-1, 2) - 1
    costs = np.array(list(edges.values()))
    if ((ends < 0) | (ends >= nodes)).any() or (costs < 0).any():
        raise ValueError(f"an edge has a negative cost, or a node outside 1 to {nodes}")
    graph = csr_array((costs, (ends[:, 0], ends[:, 1])), shape=(nodes, nodes))
    return Instance(dijkstra(graph, directed=False), vehicles)


def _capacitated(lines: list[list[str]], problem: int | None) -> Instance:
    problems = int(_numbers(lines[:1], 1, "problems")[0, 0])
    if problem is None and problems == 1:
        problem = 1
    if problem is None or not 1 <= problem <= problems:
        raise ValueError(
            f"choose one of its problems with {named('problem')}, from 1 to {problems}"
        )
    end = 1
    for _ in range(problem):
        points, vehicles, capacity = _numbers(lines[end + 1 : end + 2], 1, "points p capacity")[0]
        _check_size(int(points))
        end += 2 + int(points)
    rows = _numbers(lines[end - int(points) : end], int(points), "id x y demand")
    # The demand counts against the capacity, but does not weight the cost.
    return Instance(_floored(rows[:, 1:3]), int(vehicles), float(capacity), rows[:, 3])


def _tsplib(lines: list[list[str]]) -> Instance:
    header = list(takewhile(lambda line: not line[0].startswith("NODE_COORD_SECTION"), lines))
    if len(header) == len(lines):
        raise ValueError("it has no NODE_COORD_SECTION")
    fields = dict("".join(line).partition(":")[::2] for line in header)
    if (kind := fields.get("EDGE_WEIGHT_TYPE", "EUC_2D")) != "EUC_2D":
        raise ValueError(f"its distances are {kind}, and only EUC_2D is supported")
    body = list(takewhile(lambda line: not line[0][0].isalpha(), lines[len(header) + 1 :]))
    points = int(fields.get("DIMENSION", len(body)))
    _check_size(points)
    return Instance(_floored(_numbers(body, points, "id x y")[:, 1:]))


def _numbers(lines: list[list[str]], count: int, layout: str) -> Floats:
    if len(lines) != count:
        raise ValueError(f"expected {count:,} lines of '{layout}', and found {len(lines):,}")
    width = len(layout.split())
    rows = np.empty((count, width))
    for row, line in zip(rows, lines, strict=True):
        try:
            row[:] = line if len(line) == width else np.nan
        except ValueError:
            row[:] = np.nan
        if not np.isfinite(row).all():
            raise ValueError(f"expected '{layout}', and found {' '.join(line)[:40]!r}")
    return rows


def _check_size(points: int) -> None:
    if not 1 <= points <= MAX_POINTS:
        raise ValueError(f"it has {points:,} points, and the limit is 1 to {MAX_POINTS:,}")


def _floored(xy: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    matrix = np.asarray(cdist(xy, xy), np.float64)
    return np.floor(matrix, out=matrix)
