"""Track files into the store, a batch at a time."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Engine

from relocator.base.errors import InputError
from relocator.base.tracks import Track
from relocator.files import ReadOptions, ReadSummary, display_name, stream_tracks
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.ingest.storing import Outcome
from tracker_gateway.store.access import audit

_FIXES_PER_COMMIT = 20_000  # live trackers of the same devices wait for one batch at most


@dataclass
class Imported:
    """What became of one file. `error` says why it was refused, or given up part of the way."""

    name: str
    summary: ReadSummary = field(default_factory=ReadSummary)
    outcome: Outcome = field(default_factory=Outcome)
    devices: set[str] = field(default_factory=set)
    error: str | None = None
    replaces: bool = False  # then a fix that was stored already is overwritten, not repeated

    def report(self) -> str:
        summary, outcome = self.summary, self.outcome
        counts = (
            f"{summary.rows:,} rows read, {outcome.stored:,} stored, "
            f"{outcome.repeated:,} {'replaced' if self.replaces else 'repeated'}, "
            f"{summary.refused:,} refused"
        )
        if summary.excluded:
            counts += f", {summary.excluded:,} filtered out"
        if summary.timeless:
            counts += f", {summary.timeless:,} without a time"
        if held := outcome.quarantined:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in held.most_common())
            counts += f", {held.total():,} quarantined ({reasons})"
        return summary.report(self.name, counts)

    def as_json(self) -> dict[str, Any]:
        return {
            "file": self.name,
            "devices": sorted(self.devices),
            "read": self.summary.rows,
            "stored": self.outcome.stored,
            "repeated": 0 if self.replaces else self.outcome.repeated,
            "refused": self.summary.refused,
            "timeless": self.summary.timeless,
            "quarantined": dict(self.outcome.quarantined),
            "details": self.summary.details(),
            "error": self.error,
            "excluded": self.summary.excluded,
            "replaced": self.outcome.repeated if self.replaces else 0,
        }


def import_file(
    engine: Engine,
    path: Path | str,
    options: ReadOptions,
    *,
    actor: str = audit.COMMAND_LINE,
    replace: bool = False,
    on_stored: Callable[[int], None] = lambda fixes: None,
) -> Imported:
    """Each batch is committed alone. An import that was cut off can simply be run again."""
    result = Imported(options.name or display_name(path), replaces=replace)
    done = 0
    try:
        with closing(stream_tracks(path, options, result.summary)) as pieces:
            for batch in _batches(pieces):
                with engine.begin() as connection:
                    result.outcome.add(store_track(connection, *batch, replace=replace))
                result.devices.update(track.device for track in batch)
                on_stored(done := done + sum(map(len, batch)))
    except InputError as error:
        result.error = str(error)
        if result.outcome.stored:
            result.error += f"\nThe {result.outcome.stored:,} fixes before that were stored."
    counts = {"stored": result.outcome.stored, "replaced": replace * result.outcome.repeated}
    if any(counts.values()):
        with engine.begin() as connection:
            audit.record(connection, actor, "tracks.import", result.name, **counts)
    return result


def _batches(pieces: Iterable[Track]) -> Iterator[list[Track]]:
    batch, size = [], 0
    for piece in pieces:
        batch.append(piece)
        size += len(piece)
        if size >= _FIXES_PER_COMMIT:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
