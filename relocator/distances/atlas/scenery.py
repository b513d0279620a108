"""Opens the scenery of an extract, from the cache if it has been read before."""

from pathlib import Path

from relocator.distances.atlas.features import Scenery
from relocator.distances.roads.network_cache import open_cached


def open_scenery(path: Path | str) -> Scenery:
    return open_cached(path, Scenery, _read)


def _read(path: Path) -> Scenery:
    from relocator.distances.atlas.scenery_reading import read_scenery

    return read_scenery(path)
