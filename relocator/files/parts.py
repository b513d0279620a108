"""What a user gives a reader, as parts that hold tables: a file, a zip's files, or a data frame."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path, PurePosixPath

from relocator.base.errors import InputError
from relocator.base.frames import Frame, is_frame
from relocator.files.formats import archive
from relocator.files.formats.detection import find_grids, is_json
from relocator.files.formats.frames import frame_grid
from relocator.files.grid import Grid
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.source import Source, display_name, open_source

Readable = Path | str | Frame


@dataclass(frozen=True)
class Part:
    content: Source | Frame
    options: ReadOptions
    summary: ReadSummary
    member: str | None = None  # its name in an archive of several files

    @property
    def stem(self) -> str:
        return self.content.stem if isinstance(self.content, Source) else "frame"

    @cached_property
    def grids(self) -> list[Grid]:
        if not isinstance(self.content, Source):
            return [frame_grid(self.content)]
        grids = find_grids(self.content, self.options, self.summary)
        return [
            replace(grid, sheet=self.member or grid.sheet, is_json=is_json(self.content))
            for grid in grids
        ]


def name_of(data: Readable, options: ReadOptions) -> str:
    return options.name or ("the data frame" if is_frame(data) else display_name(str(data)))


@contextmanager
def open_parts(data: Readable, options: ReadOptions, summary: ReadSummary) -> Iterator[list[Part]]:
    """Any InputError inside gains the file's name."""
    if not isinstance(data, str | PathLike):
        if not is_frame(data):
            raise InputError(f"give a file's path or a data frame, not a {type(data).__name__}")
        try:
            yield [Part(data, options, summary)]
        except InputError as error:
            raise type(error)(f"{name_of(data, options)}: {error}") from None
        return
    with open_source(data, options, summary) as source:
        if source.container != "zip" or archive.is_workbook(source):
            yield [Part(source, options, summary)]
            return
        with archive.unpacked(source, options.sheet, options.size_limit) as files:
            yield [
                _member(name, path, source.stem, len(files), options, summary)
                for name, path in files.items()
            ]


def _member(
    name: str, path: Path, outer_stem: str, count: int, options: ReadOptions, summary: ReadSummary
) -> Part:
    pure = PurePosixPath(name)
    if options.sheet in (name, pure.name, pure.stem):
        options = replace(options, sheet=None)
    source = Source(path, outer_stem if name == "doc.kml" else pure.stem)
    try:
        # Packing inside packing would multiply the limit on unpacking.
        if not source.is_gzipped:
            source.sniff(options, summary)
        is_zip = source.container == "zip"
        if source.is_gzipped or (is_zip and not (count == 1 and archive.is_workbook(source))):
            raise InputError("is itself packed; unpack the archive first")
    except InputError as error:
        raise InputError(f"{name[:80]}: {error}") from None
    return Part(source, options, summary, name if count > 1 else None)
