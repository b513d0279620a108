"""Holds reports on disk while the database is away.

The spool is a folder of numbered, append-only files. Each starts with the line
`tracker-gateway-spool 2`. Every other line is one commit: a CRC-32 as eight hex digits, a space,
and the JSON that it covers, a list of reports. A last line without its line end was never synced,
so never acknowledged, and is ignored. Version 1 differs only in that its fixes have fewer fields.
"""

import contextlib
import errno
import json
import os
import re
import threading
import time
import zlib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import structlog

from relocator.base.errors import InputError
from tracker_gateway.files import private, sync_folder
from tracker_gateway.ingest.storing import Report
from tracker_gateway.records import Event, Fix

_MAGIC = b"tracker-gateway-spool "
_VERSION = 2
_HEADER = b"%s%d\n" % (_MAGIC, _VERSION)
_ANY_HEADER = re.compile(re.escape(_MAGIC) + rb"(\d+)\n")
_NUMBERED = re.compile(r"([0-9]{1,18})\.(spool$)?")  # also what was made of one, like 7.damaged.gz
_FILE_BYTES = 1 << 20  # a file drains in one transaction

log = structlog.get_logger()


class SpoolFile(NamedTuple):
    path: Path
    reports: list[Report]
    damaged_lines: int  # whole lines that fail their checksum


def spool_files(folder: Path) -> dict[Path, os.stat_result]:
    """The files that wait, oldest first. Safe while a gateway is draining them."""
    files = {}
    for path in sorted(folder.glob("*.spool")):
        with contextlib.suppress(FileNotFoundError):
            if (name := _NUMBERED.match(path.name)) and name[2] and path.is_file():
                files[path] = path.stat()
    return files


class Spool:
    """One thread may append while another drains."""

    def __init__(self, folder: Path, limit_bytes: float) -> None:
        folder.mkdir(mode=0o700, exist_ok=True)
        sync_folder(folder.parent)
        self._folder, self.limit_bytes = folder, limit_bytes
        self._lock = threading.Lock()
        files = spool_files(folder)
        self._sizes = {path: status.st_size for path, status in files.items()}
        self._begun = {path: status.st_mtime for path, status in files.items()}
        names = filter(None, (_NUMBERED.match(path.name) for path in folder.iterdir()))
        self._last_number = max((int(name[1]) for name in names), default=0)
        self._open: tuple[Path, int] | None = None
        self.size = sum(self._sizes.values())
        for path in self._sizes:
            _check_version(path)

    def append(self, reports: Sequence[Report]) -> None:
        """Returns once the reports are on disk. Raises OSError if the spool or the disk is full."""
        if self.size >= self.limit_bytes:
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

    @property
    def file_count(self) -> int:
        return len(self._sizes)

    @property
    def age_s(self) -> float:
        """How long the oldest file has waited. It takes no lock, so it never waits for the disk."""
        now = time.time()
        return now - min(self._begun.copy().values(), default=now)

    def search(self, words: Collection[str]) -> Iterator[Report]:
        """The reports of the commits that hold any of these texts."""
        quoted = [json.dumps(word).encode() for word in words]
        for path in self._sizes.copy():
            with contextlib.suppress(FileNotFoundError):  # a failed append took it back
                for line in _lines(path):
                    if any(word in line for word in quoted):
                        yield from _parse(line) or ()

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
            del self._begun[stored.path]

    def close(self) -> None:
        with self._lock:
            self._close_file()

    def _start_file(self) -> tuple[Path, int]:
        self._last_number += 1
        path = self._folder / f"{self._last_number:012}.spool"
        self._open = path, private(str(path), os.O_WRONLY | os.O_CREAT | os.O_EXCL)
        self._sizes[path], self._begun[path] = 0, time.time()
        return self._open

    def _abandon(self, path: Path, descriptor: int) -> None:
        """After a failed write or sync, the end of a file cannot be trusted with more."""
        with contextlib.suppress(OSError):
            os.ftruncate(descriptor, self._sizes[path])
        self._close_file()
        if not self._sizes[path]:
            del self._sizes[path], self._begun[path]
            path.unlink()

    def _close_file(self) -> None:
        if self._open:
            os.close(self._open[1])
            self._open = None


def _check_version(path: Path) -> None:
    with path.open("rb") as file:
        header = _ANY_HEADER.match(file.readline(64))
    if header and int(header[1]) > _VERSION:
        raise InputError(f"{path} is from a newer release; upgrade tracker-gateway to drain it")


def _read(path: Path) -> SpoolFile:
    commits = list(map(_parse, _lines(path)))
    reports = [report for commit in commits for report in commit or ()]
    return SpoolFile(path, reports, commits.count(None))


def _lines(path: Path) -> list[bytes]:
    data = path.read_bytes()
    header = _ANY_HEADER.match(data)
    *lines, _torn_tail = data[header.end() if header else 0 :].split(b"\n")
    return lines


def _parse(line: bytes) -> list[Report] | None:
    """None if the line is damaged."""
    if line[:9] != b"%08x " % zlib.crc32(line[9:]):
        return None
    try:
        return [
            (device, protocol, arrival, [Fix(*f) for f in fixes], [Event(*e) for e in events])
            for device, protocol, arrival, fixes, events in json.loads(line[9:])
        ]
    except (ValueError, TypeError):
        return None
