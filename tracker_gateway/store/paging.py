"""Pages by key rather than by offset: each costs the same, and new rows never shift one."""

import base64
import json
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from sqlalchemy import BigInteger, ColumnElement, Connection, RowMapping, Select, literal, tuple_

from relocator.base.errors import InputError
from relocator.base.units import parse_time


class Paging(NamedTuple):
    limit: int
    cursor: str | None = None


class Rows(NamedTuple):
    items: Sequence[RowMapping]
    next: str | None  # the cursor of the next page


def read_page(
    connection: Connection,
    query: Select[*tuple[Any, ...]],
    keys: Sequence[ColumnElement[Any]],
    paging: Paging,
    *,
    descending: bool = False,
) -> Rows:
    """One page of `query` in the order of `keys`, which together must be unique."""
    if paging.cursor is not None:
        key, last = tuple_(*keys), tuple_(*_decode(paging.cursor, keys))
        query = query.where(key < last if descending else key > last)
    labels = [key.label(f"key_{number}") for number, key in enumerate(keys)]
    query = query.add_columns(*labels).order_by(
        *(key.desc() if descending else key for key in keys)
    )
    rows = connection.execute(query.limit(paging.limit + 1)).mappings().all()
    if len(rows) <= paging.limit:
        return Rows(rows, None)
    values = json.dumps([str(rows[-2][label.name]) for label in labels])
    return Rows(rows[:-1], base64.urlsafe_b64encode(values.encode()).decode().rstrip("="))


def _decode(cursor: str, keys: Sequence[ColumnElement[Any]]) -> list[ColumnElement[Any]]:
    try:
        values = json.loads(base64.urlsafe_b64decode(cursor + "=="))
        return [_value(text, key) for text, key in zip(values, keys, strict=True)]
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise InputError("this cursor is not the `next` of an earlier page") from None


def _value(text: str, key: ColumnElement[Any]) -> ColumnElement[Any]:
    if not isinstance(text, str) or b"\0" in text.encode():
        raise ValueError
    if key.type.python_type is datetime:
        return literal(parse_time(text).astimezone(UTC), key.type)
    if key.type.python_type is int:
        if not 0 <= int(text) < 2**63:
            raise ValueError
        return literal(int(text), BigInteger)
    return literal(text)
