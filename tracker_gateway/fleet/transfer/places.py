"""A file of posts, hospitals or garages into the store, all of it or none."""

from collections import Counter
from dataclasses import replace
from itertools import count
from pathlib import Path

from sqlalchemy import Engine

from relocator.base.errors import InputError
from relocator.files import ReadOptions, ReadSummary, display_name, read_points
from relocator.history import Place, PlaceKind
from tracker_gateway.fleet.places import set_place
from tracker_gateway.fleet.planning.posts import place_at, posts_of
from tracker_gateway.store.history.places import list_places
from tracker_gateway.store.server.locks import lock

MOST_PLACES = 2000
_UNNAMED = {"standby": "Post", "hospital": "Hospital", "garage": "Garage", "ignore": "Place"}


def import_places(
    engine: Engine, actor: str, path: Path, kind: PlaceKind, options: ReadOptions
) -> str:
    """A place that has the name of a stored one moves it. Returns a summary."""
    name, summary = options.name or display_name(path), ReadSummary()
    sites = read_points(path, options, summary, is_layout=True)
    if len(sites) > MOST_PLACES:
        raise InputError(f"{name}: has {len(sites):,} places, and the limit is {MOST_PLACES:,}")
    posts = posts_of(sites)
    for label, times in Counter(post.place for post in posts if post.place).most_common(1):
        if times > 1:
            raise InputError(f"{name}: {times} rows are called {label!r}; give each its own name")
    if (sites.weight != 1).any():
        summary.remark("places have no vehicles, so those were not kept; a plan's layout has them")
    new = moved = 0
    with engine.begin() as connection:
        lock(connection, "import places")
        stored = {place.name: place for place in list_places(connection)}
        alike = [place for place in stored.values() if place.kind == kind]
        taken = {*stored, *(post.place for post in posts)}
        unused = (each for n in count(1) if (each := f"{_UNNAMED[kind]} {n}") not in taken)
        for post in posts:
            if not post.place and place_at(alike, post.lat, post.lon):
                continue
            place = Place(post.place or next(unused), kind, post.lat, post.lon)
            if before := stored.get(place.name):
                if before.kind != kind:
                    raise InputError(
                        f"{name}: {place.name!r} is stored as a {before.kind} place; "
                        "rename one of the two"
                    )
                place = replace(place, radius_m=before.radius_m)
            set_place(connection, actor, place, may_exist=True)
            new, moved = new + (before is None), moved + (before not in (None, place))
    counts = f"{len(posts):,} places ({new:,} new, {moved:,} moved)"
    return summary.report(name, f"{summary.counts()}; {counts}")
