"""Holds reports on disk while the database is away.

The spool is a folder of numbered, append-only files. Each starts with the line
`tracker-gateway-spool 1`. Every other line is one commit: a CRC-32 as eight hex digits, a space,
and the JSON that it covers, a list of reports. A last line without its line end was never synced,
so never acknowledged, and is ignored.
"""

import contextlib
import errno
import json
import os
import threading
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import structlog

from relocator.base.errors import InputError
from tracker_gateway.files import private, sync_folder
from tracker_gateway.ingest.storing import Report
from tracker_gateway.records import Event, Fix

_MAGIC = b"tracker-gateway-spool "
_HEADER = _MAGIC + b"1\n"
_FILE_BYTES = 1 << 20  # a file drains in one transaction

log = structlog.get_logger()


class SpoolFile(NamedTuple):
    path: Path
    reports: list[Report]
    damaged_lines: int  # whole lines that fail their checksum


class Spool:
    """One thread may append while another drains."""

    def __init__(self, folder: Path, limit_bytes: float) -> None:
        folder.mkdir(mode=0o700, exist_ok=True)
        sync_folder(folder.parent)
        self._folder, self._limit_bytes = folder, limit_bytes
        self._lock = threading.Lock()
        self._sizes = {path: path.stat().st_size for path in sorted(folder.glob("[0-9]*.spool"))}
        self._last_number = max((int(path.stem) for path in folder.glob("[0-9]*.*")), default=0)
        self._open: tuple[Path, int] | None = None
        self.size = sum(self._sizes.values())
        for path in self._sizes:
            _check_version(path)

    def append(self, reports: Sequence[Report]) -> None:
        """Returns once the reports are on disk. Raises OSError if the spool or the disk is full."""
        if self.size >= self._limit_bytes:
            raise OSError(errno.EFBIG, "the spool is full")
        payload = json.dumps(reports, separators=(",", ":")).encode()
        line = b"%08x %s\n" % (zlib.crc32(payload), payload)
        with self._lock:
            path, descriptor = self._open or self._start_file()
            data = line if self._sizes[path] else _HEADER + line
            try:
                if os.write(descriptor, data) < len(data):
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
                os.fsync(descriptor)
                if not self._sizes[path]:
                    sync_folder(self._folder)
            except OSError:
                self._abandon(path, descriptor)
                raise
            self._sizes[path] += len(data)
            self.size += len(data)
            if self._sizes[path] >= _FILE_BYTES:
                self._close_file()

    @property
    def is_empty(self) -> bool:
        return not self._sizes

    def read_oldest(self) -> SpoolFile | None:
        with self._lock:
            path = next(iter(self._sizes), None)
            if self._open and self._open[0] == path:
                self._close_file()
        return _read(path) if path else None

    def remove(self, stored: SpoolFile) -> None:
        """Forget a file whose reports are in the database. A damaged one is kept to look at."""
        if stored.damaged_lines:
            kept = stored.path.rename(stored.path.with_suffix(".damaged"))
            log.error(
                "spool damaged; the rest is stored", file=str(kept), lines=stored.damaged_lines
            )
        else:
            stored.path.unlink()
        with self._lock:
            self.size -= self._sizes.pop(stored.path)

    def close(self) -> None:
        with self._lock:
            self._close_file()

    def _start_file(self) -> tuple[Path, int]:
        self._last_number += 1
        path = self._folder / f"{self._last_number:012}.spool"
        self._open = path, private(str(path), os.O_WRONLY | os.O_CREAT | os.O_EXCL)
        self._sizes[path] = 0
        return self._open

    def _abandon(self, path: Path, descriptor: int) -> None:
        """After a failed write or sync, the end of a file cannot be trusted with more."""
        with contextlib.suppress(OSError):
            os.ftruncate(descriptor, self._sizes[path])
        self._close_file()
        if not self._sizes[path]:
            del self._sizes[path]
            path.unlink()

    def _close_file(self) -> None:
        if self._open:
            os.close(self._open[1])
            self._open = None


def _check_version(path: Path) -> None:
    with path.open("rb") as file:
        header = file.readline(64)
    if header != _HEADER and header.startswith(_MAGIC) and header[len(_MAGIC) : -1].isdigit():
        raise InputError(f"{path} is from a newer release; upgrade tracker-gateway to drain it")


def _read(path: Path) -> SpoolFile:
    *lines, _torn_tail = path.read_bytes().removeprefix(_HEADER).split(b"\n")
    good = [line[9:] for line in lines if line[:9] == b"%08x " % zlib.crc32(line[9:])]
    reports: list[Report] = [
        (device, protocol, arrival, [Fix(*fix) for fix in fixes], [Event(*one) for one in events])
        for payload in good
        for device, protocol, arrival, fixes, events in json.loads(payload)
    ]
    return SpoolFile(path, reports, len(lines) - len(good))
