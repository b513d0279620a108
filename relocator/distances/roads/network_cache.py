"""Opens the arrays of an extract, and keeps them in the user's cache folder for the next run."""

import contextlib
import functools
import hashlib
import tempfile
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
import platformdirs

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.distances.roads.network import Network

# Part of each file's name. Raise it when the arrays or the meaning of any tag change.
CACHE_VERSION = 2
MOST_CACHED = 8  # of each kind

Arrays = TypeVar("Arrays")


def open_network(path: Path | str) -> Network:
    return open_cached(path, Network, _build)


def open_cached(path: Path | str, kind: type[Arrays], build: Callable[[Path], Arrays]) -> Arrays:
    """What `build` makes of the extract: a dataclass of arrays."""
    path = Path(path)
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}; {named('roads')} takes an extract's file"
        ) from None
    key = path.absolute(), status.st_size, status.st_mtime_ns, cast(Hashable, kind)
    return cast(Arrays, _open(*key, build))


@functools.lru_cache(maxsize=4)
def _open(
    path: Path, size: int, modified_ns: int, kind: type, build: Callable[[Path], object]
) -> object:
    """The size and time are only there to make a replaced file miss the in-memory cache."""
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()[:32]
    folder = platformdirs.user_cache_path("tracker-gateway") / "roads"
    cached = folder / f"v{CACHE_VERSION}-{digest}.{kind.__name__.lower()}.npz"
    # Whatever is wrong with the cached file, the remedy is to build it again.
    with contextlib.suppress(Exception), cached.open("rb") as file:
        return kind(**np.load(file, allow_pickle=False))
    arrays = build(path)
    with contextlib.suppress(OSError):  # a read-only or full folder only costs time
        _save(arrays, cached)
    return arrays


def _build(path: Path) -> Network:
    from relocator.distances.roads.network_building import build_network
    from relocator.distances.roads.osm_reading import read_extract

    network = build_network(read_extract(path))
    if network is None:
        raise InputError(f"{path} has no roads for cars; the extract needs ways and their nodes")
    return network


def _save(arrays: object, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        draft = Path(scratch) / target.name
        np.savez(draft, **vars(arrays))
        draft.replace(target)
    alike = target.parent.glob(f"v*{''.join(target.suffixes)}")
    by_age = sorted(alike, key=lambda path: path.stat().st_mtime)
    for stale in by_age[:-MOST_CACHED]:
        stale.unlink()
