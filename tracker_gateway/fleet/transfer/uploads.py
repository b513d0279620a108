"""A file from the console, imported by a worker as its command would import it."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from sqlalchemy import Engine

from relocator.base.errors import InputError
from relocator.files import ReadOptions
from relocator.history import PlaceKind
from tracker_gateway.settings import Settings

Kind = Literal["tracks", "calls", "posts", "map"]


class Step(NamedTuple):
    stage: Literal["waiting", "checking", "storing"]
    share: float | None = None  # that is done; None if it is not known


@dataclass(frozen=True)
class Upload:
    """Its private `folder` holds the file, and the worker's latest `Step`."""

    kind: Kind
    folder: Path
    options: ReadOptions
    replaces_fixes: bool = False
    place_kind: PlaceKind = "standby"

    @property
    def path(self) -> Path:
        return self.folder / "upload"

    def tell(self, step: Step) -> None:
        (draft := self.folder / "draft").write_text(json.dumps(step))
        draft.replace(self.folder / "step")

    def step(self) -> Step:
        try:
            return Step(*json.loads((self.folder / "step").read_text()))
        except FileNotFoundError:
            return Step("waiting")


def import_upload(engine: Engine, settings: Settings, actor: str, upload: Upload) -> str:
    """Returns the command's summary. A file that is refused raises, and has changed nothing."""
    upload.tell(Step("checking"))
    if upload.kind == "map":
        from tracker_gateway.fleet.transfer.maps import import_map

        return import_map(engine, actor, upload.path, upload.options)
    if upload.kind == "posts":
        from tracker_gateway.fleet.transfer.places import import_places

        return import_places(engine, actor, upload.path, upload.place_kind, upload.options)
    import_ = _import_calls if upload.kind == "calls" else _import_tracks
    return import_(engine, actor, upload)


def _import_calls(engine: Engine, actor: str, upload: Upload) -> str:
    from tracker_gateway.fleet.calls.importing import import_calls

    result = import_calls(engine, actor, upload.path, upload.options, upload.options.name)
    if result.error:
        raise InputError(result.error)
    return result.report()


def _import_tracks(engine: Engine, actor: str, upload: Upload) -> str:
    """Fixes are committed in batches, so the whole file is read once before any is stored."""
    from relocator.files import DispatchLogError, stream_tracks
    from tracker_gateway.fleet.transfer.imports import import_file

    read = 0.0

    def note_share(share: float) -> None:
        nonlocal read
        read = share

    total = 0
    try:
        for track in stream_tracks(upload.path, replace(upload.options, on_progress=note_share)):
            total += len(track)
            upload.tell(Step("checking", round(read, 2)))
    except DispatchLogError:
        cause = "is a dispatch log, not a track; upload it as calls"
        raise InputError(f"{upload.options.name}: {cause}") from None
    if not total:
        raise InputError(f"{upload.options.name}: has no fixes")
    upload.tell(Step("storing", 0))
    result = import_file(
        engine,
        upload.path,
        upload.options,
        actor=actor,
        replace=upload.replaces_fixes,
        on_stored=lambda count: upload.tell(Step("storing", round(count / total, 2))),
    )
    if result.error:
        raise InputError(result.error)
    return result.report()
