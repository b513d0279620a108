"""Rows to files, as a stream, in forms that the readers take back unchanged."""

from relocator.files.writing.output import (
    MEDIA_TYPES,
    check_format,
    file_chunks,
    table_text,
    write_chunks,
    write_table,
    write_text,
    write_tracks,
)
from relocator.files.writing.records import NamedTable, has_places
from relocator.files.writing.text import POSITION_COLUMNS

__all__ = [
    "MEDIA_TYPES",
    "POSITION_COLUMNS",
    "NamedTable",
    "check_format",
    "file_chunks",
    "has_places",
    "table_text",
    "write_chunks",
    "write_table",
    "write_text",
    "write_tracks",
]
