"""Track files into the store, a batch at a time."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import Engine

from relocator.base.errors import InputError
from relocator.base.tracks import Track
from relocator.files import ReadOptions, ReadSummary, stream_tracks
from relocator.files.source import display_name
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.ingest.storing import Outcome

_FIXES_PER_COMMIT = 20_000  # live trackers of the same devices wait for one batch at most


@dataclass
class Imported:
    """What became of one file. `error` says why it was refused, or given up part of the way."""

    name: str
    summary: ReadSummary = field(default_factory=ReadSummary)
    outcome: Outcome = field(default_factory=Outcome)
    devices: set[str] = field(default_factory=set)
    error: str | None = None

    def report(self) -> str:
        summary, outcome = self.summary, self.outcome
        counts = (
            f"{summary.rows:,} rows read, {outcome.stored:,} stored, "
            f"{outcome.repeated:,} repeated, {summary.refused:,} refused"
        )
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
            "repeated": self.outcome.repeated,
            "refused": self.summary.refused,
            "timeless": self.summary.timeless,
            "quarantined": dict(self.outcome.quarantined),
            "details": self.summary.details(),
            "error": self.error,
        }


def import_file(engine: Engine, path: Path | str, options: ReadOptions) -> Imported:
    """Each batch is committed alone. An import that was cut off can simply be run again."""
    result = Imported(display_name(path))
    try:
        with closing(stream_tracks(path, options, result.summary)) as pieces:
            for batch in _batches(pieces):
                with engine.begin() as connection:
                    result.outcome.add(store_track(connection, *batch))
                result.devices.update(track.device for track in batch)
    except InputError as error:
        result.error = str(error)
        if result.outcome.stored:
            result.error += f"\nThe {result.outcome.stored:,} fixes before that were stored."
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
