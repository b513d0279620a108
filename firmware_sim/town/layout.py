"""The plan of a town: a lattice of blocks, bent until it looks grown, and cut by a river.

A *corner* is a column and a row of the lattice, and may lie between them. A *place* is metres east
and north of the depot, as a complex number.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from firmware_sim.town import names

Corner = tuple[float, float]
Tags = dict[str, str]

_BLOCK_M = 175.0
_COLUMNS, _ROWS = 24, 20  # from the centre to the edge of town
_REACH = 36  # of the lattice, for the roads out of town
_RIVER_REACH = 100  # beyond any view of the town
_MAIN_EVERY = 8  # lines; a smaller through street runs between each two
_BANKS = -3, -2  # the rows between which the river runs
_BRIDGES = -16, 0, 16
_DEPOT: Corner = (4, 4)
_HOSPITALS: tuple[Corner, Corner] = (-8, 8), (12, -8)
_VILLAGES: tuple[Corner, ...] = (31, 0), (0, -27), (-31, 0)
_LIMITS_KMH = {"primary": "60", "secondary": "50", "tertiary": "40", "residential": "30"}


@dataclass
class Town:
    ways: list[tuple[Tags, list[complex]]] = field(default_factory=list)  # joined where they touch
    landmarks: list[tuple[Tags, complex]] = field(default_factory=list)


def lay_out_town(seed: int) -> Town:
    return _Planner(np.random.default_rng([seed, 1])).town()


class _Planner:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._names = rng, names.StreetNames(rng)
        self._lines = np.arange(-_RIVER_REACH, _RIVER_REACH + 1)
        widths = _BLOCK_M * rng.uniform(0.75, 1.25, (2, len(self._lines)))
        widths[1, self._lines == _BANKS[1]] = 1.6 * _BLOCK_M
        self._metres = widths.cumsum(axis=1) - widths.cumsum(axis=1)[:, self._lines == 0]
        self._bends = [
            (self._anyway(math.tau / length), self._anyway(length / 34), rng.uniform(0, math.tau))
            for length in (9000, 6000, 4200, 2700)
        ]
        self._turn = cmath.rect(1, rng.uniform(-0.35, 0.35))
        self._phases = rng.uniform(0, math.tau, 4)
        self._origin = 0j
        self._origin = self._place(_DEPOT)
        self._parks = self._draw_parks()

    def town(self) -> Town:
        town = Town()
        for line in range(-_REACH, _REACH + 1):
            for is_row in True, False:
                town.ways += self._streets_along(line, is_row)
        for column, row, step in (0, 0, 1), (0, -8, -1):  # two avenues cut across the blocks
            corners = [(column + step * n / 2, row + step * n / 2) for n in range(25)]
            town.ways.append(self._street("secondary", self._names.draw("secondary"), corners))
        town.ways += [*self._river(), *self._greens()]
        town.landmarks += self._landmarks()
        return town

    def _anyway(self, size: float) -> complex:
        return cmath.rect(size, self._rng.uniform(0, math.tau))

    def _place(self, corner: Corner) -> complex:
        x, y = (np.interp(corner[axis], self._lines, self._metres[axis]) for axis in (0, 1))
        from_river = (corner[1] - sum(_BANKS) / 2) / 6
        meander = 260 * math.sin(x / 800 + self._phases[0]) * math.exp(-(from_river**2))
        flat = complex(x, y + meander)
        for wave, swing, phase in self._bends:
            flat += swing * math.sin((complex(x, y) * wave.conjugate()).real + phase)
        return flat * self._turn - self._origin

    def _is_built_up(self, column: float, row: float) -> bool:
        radius, angle = cmath.polar(complex(column / _COLUMNS, row / _ROWS))
        edge = 1 + sum(0.08 * math.sin(n * angle + self._phases[n - 2]) for n in (3, 4, 5))
        return radius <= edge or any(math.dist((column, row), at) < 2.9 for at in _VILLAGES)

    def _draw_parks(self) -> list[tuple[int, int, int, int]]:
        """West, south, east and north of each, within one square of the through streets."""
        squares = [(c, r) for c in range(-16, 16, 8) for r in (-12, 0, 4, 8) if (c, r) != (0, 0)]
        squares = [(c, r) for c, r in squares if not (c in (0, 8) and c - 4 <= r <= c + 4)]
        squares = [square for square in squares if square not in (*_HOSPITALS, (-8, -12))]
        chosen = self._rng.choice(squares, len(names.PARKS), replace=False).tolist()
        sizes = self._rng.integers(2, 5, (len(chosen), 2)).tolist()
        return [(c, r, c + w, r + h) for (c, r), (w, h) in zip(chosen, sizes, strict=True)]

    def _highway(self, line: int, is_row: bool) -> str:
        if line % _MAIN_EVERY == 0:
            return "secondary" if line else "primary"
        is_through = line % (_MAIN_EVERY // 2) == 0 or (is_row and line in _BANKS)
        return "tertiary" if is_through else "residential"

    def _name_of_block(self, line: int, step: int, is_row: bool) -> str | None:
        """What tells a block's street from the next one on its line; None if it has no street."""
        column, row = (step + 0.5, line) if is_row else (line, step + 0.5)
        highway = self._highway(line, is_row)
        if _BANKS[0] < row < _BANKS[1]:
            return names.BRIDGES[_BRIDGES.index(line)] if line in _BRIDGES else None
        ends = [(step + end, line) if is_row else (line, step + end) for end in (0, 1)]
        if highway != "primary" and not all(self._is_built_up(*end) for end in ends):
            return None
        if is_row and line in _BANKS:
            return names.QUAYS[_BANKS.index(line)]
        if highway != "residential":
            return "near" if (step < 0 if is_row else row < _BANKS[0]) else "far"
        if any(w < column < e and s < row < n for w, s, e, n in self._parks):
            return None
        # Away from the centre, blocks are long: one way in some quarters, crosswise in the rest.
        quarter = int(column // _MAIN_EVERY + row // _MAIN_EVERY)
        is_long = math.hypot(column, row) > 9 and quarter % 2 == is_row and line % 2
        return None if self._rng.random() < (0.6 if is_long else 0.06) else str(step // _MAIN_EVERY)

    def _streets_along(self, line: int, is_row: bool) -> Iterator[tuple[Tags, list[complex]]]:
        highway, given = self._highway(line, is_row), dict[str, str]()
        blocks = range(-_REACH, _REACH)
        for key, run in groupby(blocks, lambda step: self._name_of_block(line, step, is_row)):
            if key is None:
                continue
            steps = list(run)
            along = np.arange(steps[0], steps[-1] + 1.25, 0.5).tolist()
            if key not in given:
                given[key] = (
                    key if key in names.BRIDGES + names.QUAYS else self._names.draw(highway)
                )
            corners: list[Corner] = [(step, line) if is_row else (line, step) for step in along]
            tags, places = self._street(highway, given[key], corners)
            yield tags | ({"bridge": "yes"} if key in names.BRIDGES else {}), places

    def _street(self, highway: str, name: str, corners: list[Corner]) -> tuple[Tags, list[complex]]:
        tags = {"highway": highway, "name": name, "maxspeed": _LIMITS_KMH[highway]}
        return tags, list(map(self._place, corners))

    def _river(self) -> Iterator[tuple[Tags, list[complex]]]:
        columns = np.arange(-_RIVER_REACH, _RIVER_REACH, 0.5).tolist()
        middle = sum(_BANKS) / 2
        banks = [
            [(column, middle + side * (0.25 + 0.05 * math.sin(column / 2))) for column in columns]
            for side in (-1, 1)
        ]
        outline = [*banks[0], *banks[1][::-1], banks[0][0]]
        yield {"natural": "water", "water": "river"}, list(map(self._place, outline))
        course = [self._place((column, middle)) for column in columns]
        yield {"waterway": "river", "name": names.RIVER}, course

    def _greens(self) -> Iterator[tuple[Tags, list[complex]]]:
        for name, (west, south, east, north) in zip(names.PARKS, self._parks, strict=True):
            west_, south_, east_, north_ = west + 0.12, south + 0.12, east - 0.12, north - 0.12
            square = [(west_, south_), (east_, south_), (east_, north_), (west_, north_)]
            outline = [
                (a[0] + (b[0] - a[0]) * n / 8, a[1] + (b[1] - a[1]) * n / 8)
                for a, b in pairwise([*square, square[0]])
                for n in range(8)
            ]
            yield {"leisure": "park", "name": name}, list(map(self._place, [*outline, outline[0]]))
            if min(east - west, north - south) > 2:
                middle = (west + east) / 2 + 0.4, (south + north) / 2 - 0.6
                yield {"natural": "water", "water": "pond"}, self._blob(middle, 0.5)
        for middle in (-24, 19), (24, -19), (26, 18), (-22, -20):
            yield {"landuse": "forest"}, self._blob(middle, 4)

    def _blob(self, middle: Corner, size: float) -> list[complex]:
        phase, outline = self._rng.uniform(0, math.tau), []
        for angle in np.linspace(0, math.tau, 40, endpoint=False).tolist():
            wobble = 0.2 * math.sin(2 * angle + phase) + 0.1 * math.sin(5 * angle - phase)
            spot = complex(*middle) + cmath.rect(size * (1 + wobble), angle)
            outline.append(self._place((spot.real, spot.imag)))
        return [*outline, outline[0]]

    def _landmarks(self) -> Iterator[tuple[Tags, complex]]:
        yield {"place": "suburb", "name": names.CENTRE}, self._place((-2, 3))
        for number, name in enumerate(names.DISTRICTS):
            way = cmath.rect(0.66, math.tau * (number + 0.85) / len(names.DISTRICTS))
            corner = way.real * _COLUMNS, way.imag * _ROWS
            yield {"place": "suburb", "name": name}, self._place(corner)
        for name, (column, row) in zip(names.VILLAGES, _VILLAGES, strict=True):
            yield {"place": "village", "name": name}, self._place((column + 0.5, row + 0.5))
        for name, corner in zip(names.HOSPITALS, _HOSPITALS, strict=True):
            yield {"amenity": "hospital", "name": name}, self._place(corner)
        yield {"emergency": "ambulance_station", "name": names.DEPOT}, self._place(_DEPOT)
