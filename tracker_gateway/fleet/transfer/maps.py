"""An uploaded map: checking it, storing it, and making it this process's map."""

import os
import tempfile
from pathlib import Path

from sqlalchemy import Engine

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.files import ReadOptions, ReadSummary, open_source
from tracker_gateway.errors import ConflictError
from tracker_gateway.settings import Settings
from tracker_gateway.store.access import audit
from tracker_gateway.store.maps import maps


def has_configured_map(settings: Settings) -> bool:
    return settings.roads is not None and settings.roads.parent != _copies(settings)


def refuse_if_configured(settings: Settings) -> None:
    if has_configured_map(settings):
        raise ConflictError(f"the map comes from {named('roads')}; remove that to upload one")


def import_map(engine: Engine, actor: str, path: Path, options: ReadOptions) -> str:
    """Stores the map only if it has roads. Returns a summary."""
    from relocator.distances import open_network

    name = options.name or path.name
    with open_source(path, options, ReadSummary()) as source:  # for its limits on unpacking
        if source.container:
            raise InputError("is not an OpenStreetMap file; give a .osm.pbf or .osm extract")
    try:
        network = open_network(path)
    except InputError as error:
        message = str(error).replace(str(path.resolve()), name).replace(str(path), name)
        raise InputError(message) from None
    with engine.begin() as connection:
        maps.store_map(connection, name, path)
        audit.record(connection, actor, "map.upload", name)
    south, north = network.lat.min(), network.lat.max()
    west, east = network.lon.min(), network.lon.max()
    return f"{name}: roads from {south:.3f}, {west:.3f} to {north:.3f}, {east:.3f}"


def follow_uploaded_map(engine: Engine, settings: Settings) -> None:
    """Point `settings.roads` at a local copy of the uploaded map, unless a map is configured.

    All parts of a process share its settings, and workers get them with each job, so from then on
    they all use it. Each map has a path of its own, so nothing cached for another outlives it.
    """
    if has_configured_map(settings):
        return
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
        stored = maps.find_map(connection)
        copy = _copies(settings) / f"{stored.digest}.osm" if stored else None
        if stored and copy and not copy.exists():
            settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            copy.parent.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(dir=copy.parent) as scratch:
                with (draft := Path(scratch, "map")).open("wb") as file:
                    file.writelines(maps.read_parts(connection, stored.digest))
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(copy)
    if copy and copy != settings.roads:
        # The one before stays, since a job that is under way may still open it.
        for older in set(copy.parent.glob("*.osm")) - {copy, settings.roads}:
            older.unlink(missing_ok=True)
    settings.roads = copy


def _copies(settings: Settings) -> Path:
    return settings.data_dir / "maps"
