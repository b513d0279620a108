"""What a map shows besides its roads: water, parks and named places."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relocator.base.geo import Floats, Ints
from relocator.distances.roads.lines import ATTRIBUTION

MADE_UP_BY = "firmware-sim"
AREA_KINDS = ("park", "water")  # rings, anticlockwise around the outside; in drawing order
SHAPE_KINDS = (*AREA_KINDS, "river")  # a river is a line
SETTLEMENTS = ("city", "town", "village", "suburb", "quarter", "neighbourhood", "hamlet")
LANDMARK_KINDS = (*SETTLEMENTS, "hospital", "depot", "park", "water")  # the most prominent first


@dataclass(frozen=True, eq=False)
class Scenery:
    # By vertex, shape after shape
    lat: Floats
    lon: Floats
    # By shape
    first_vertex: Ints  # with one more entry
    shape_kind: Ints  # index into SHAPE_KINDS
    # By landmark
    name: NDArray[np.str_]
    kind: NDArray[np.str_]
    landmark_lat: Floats
    landmark_lon: Floats
    generator: NDArray[np.str_]  # of the file

    @property
    def attribution(self) -> str:
        return "A made-up town" if str(self.generator) == MADE_UP_BY else ATTRIBUTION
