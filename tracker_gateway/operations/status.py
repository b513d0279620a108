"""The note that a gateway keeps in its data folder, from which `doctor` learns how it fares."""

import contextlib
import json
import os
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

WRITTEN_EVERY_S = 2
_NAME = "status.json"


class Status(NamedTuple):
    time: float
    pid: int
    running: bool  # false after a clean stop
    outage: str | None
    blockage: str | None
    stuck: dict[str, str]
    broker_fault: str | None

    @property
    def process_exists(self) -> bool:
        try:
            os.kill(self.pid, 0)
        except OSError as error:
            return isinstance(error, PermissionError)
        return True


def write_status(data_dir: Path, status: Status) -> None:
    """Never fails, since a full disk shows in other ways. It need not survive a power cut."""
    with (
        contextlib.suppress(OSError),
        NamedTemporaryFile("w", dir=data_dir, prefix=".status-") as file,
    ):
        json.dump(status._asdict(), file)
        file.flush()
        Path(file.name).replace(data_dir / _NAME)


def read_status(data_dir: Path) -> Status | None:
    try:
        return Status(**json.loads((data_dir / _NAME).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
