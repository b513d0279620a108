"""Names for a made-up town's streets and places."""

from collections.abc import Iterator
from itertools import product

import numpy as np

RIVER = "River Alder"
HOSPITALS = "General Hospital", "St Anne's Hospital"
DEPOT = "Ambulance Depot"
CENTRE = "Old Town"
DISTRICTS = "Millbrook", "Highfield", "Tanners End", "Kingsmead", "Foundry Hill", "Larkrise"
VILLAGES = "Eastwick", "Thornby", "Weston Green"
PARKS = "Victoria Park", "The Common", "Abbey Gardens", "Deer Park", "Jubilee Fields", "Priory Wood"
BRIDGES = "Mill Bridge", "Town Bridge", "Iron Bridge"
QUAYS = "South Quay", "North Quay"

_WORDS = """
    Abbey Acacia Albion Anchor Ash Baker Barley Beacon Beech Bell Birch Bramble Brewery Brook
    Canal Castle Cedar Chapel Cherry Chestnut Church Clover College Cooper Copper Corn Crown Dairy
    Elm Falcon Fern Ferry Forge Fountain Fox Garden Glebe Granary Harvest Hawthorn Hazel Heather
    Heron Holly Ivy Juniper Kiln Laurel Linden Malt Manor Maple Market Mason Meadow Mulberry Oak
    Orchard Pine Poplar Potter Quarry Raven Rectory Robin Rope Rowan Saddler School Spring Station
    Sycamore Tower Union Vine Walnut Weaver Well Willow Windmill Wren Yew
"""
_ENDINGS = {
    "primary": ("Road",),
    "secondary": ("Avenue",),
    "tertiary": ("Street",),
    "residential": ("Lane", "Row", "Walk", "Close", "Terrace", "Way", "Place", "Drive", "Grove"),
}


class StreetNames:
    """Never the same name twice."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._unused: dict[str, Iterator[str]] = {}
        for highway, endings in _ENDINGS.items():
            names = [" ".join(words) for words in product(_WORDS.split(), endings)]
            self._unused[highway] = map(str, rng.permutation(names))

    def draw(self, highway: str) -> str:
        return next(self._unused[highway])
