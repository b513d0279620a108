"""Reads TOML that people edit into a pydantic model. An error names the line and the cause."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from relocator.base.errors import InputError
from relocator.files import ReadSummary
from relocator.files.options import ReadOptions
from relocator.files.source import open_source
from relocator.simulation.twin.description import KeyPath, MisfitError

MAX_CHARACTERS = 2_000_000
_MARK = "\u2400mark\u2400"
_REWORDED = {
    "tuple_type": "must be a list, in square brackets",
    "model_type": "must be a table",
    "string_too_short": "must not be empty",
}

Model = TypeVar("Model", bound=BaseModel)


def read_text(path: Path | str) -> str:
    """In whatever encoding an editor or a shell has saved it."""
    with open_source(path, ReadOptions(), ReadSummary()) as source, source.open_text() as file:
        return file.read(MAX_CHARACTERS + 1).removeprefix("\ufeff")


def load(text: str, name: str) -> dict[str, Any]:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{name} is longer than the limit of {MAX_CHARACTERS:,} characters")
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except RecursionError:
        raise InputError(f"{name} is nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).removesuffix(")").rpartition(" (at ")
        raise InputError(f"{name}, {place}: this is not TOML: {_lower(cause)}") from None


def check(model: type[Model], document: dict[str, Any], text: str, name: str) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        path, cause = explain(error, model)
        raise InputError(located(text, name, path, cause)) from None


def explain(error: ValidationError, model: type[BaseModel]) -> tuple[KeyPath, str]:
    """A misspelt key also makes the right one missing, so it is told first."""
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path, kind, details = problem["loc"], problem["type"], problem.get("ctx", {})
    if isinstance(raised := details.get("error"), MisfitError):
        return path + raised.path, str(raised)
    if kind == "extra_forbidden":
        keys = _keys_at(model, path[:-1])
        close = difflib.get_close_matches(str(path[-1]).lower(), keys, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(keys)}"
        return path, f"there is no such key; {hint}"
    if kind == "missing":
        return path, "is missing"
    if kind in ("too_short", "too_long"):
        least = details.get("min_length")
        bound = f"at least {least}" if least else f"at most {details['max_length']}"
        return path, f"must hold {bound}, not {details['actual_length']}"
    cause = raised or _REWORDED.get(kind) or re.sub("^Input should", "must", problem["msg"])
    return path, _lower(str(cause))


def located(text: str, name: str, path: KeyPath, cause: str) -> str:
    line = _line_of(text, path)
    return f"{name}{f', line {line}' if line else ''}: {spell(path)}: {cause}"


def spell(path: KeyPath) -> str:
    """Like `shifts[3].hours`, counting from 1."""
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path)
    return "".join(steps).lstrip(".")


def _lower(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def _keys_at(model: type[BaseModel], path: KeyPath) -> list[str]:
    for step in path:
        if isinstance(step, str):
            model = _model_in(model.model_fields[step].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _line_of(text: str, path: KeyPath) -> int | None:
    """No parser keeps lines, but tomlkit keeps the layout: mark the value, and look for the mark.

    For a key that is missing, the line is the heading of the table that lacks it.
    """
    import tomlkit
    from tomlkit.items import AoT, InlineTable

    document = tomlkit.parse(text.removeprefix("\ufeff"))
    parent: Any = None
    item: Any = document
    key: Any = None
    for step in path:
        try:
            parent, key, item = item, step, item[step]
        except (KeyError, IndexError, TypeError):
            break
    if parent is None:
        return None
    has_heading = isinstance(item, AoT | dict) and not isinstance(item, InlineTable)
    while item and isinstance(item, AoT | dict) and not isinstance(item, InlineTable):
        key = 0 if isinstance(item, AoT) else next(iter(item))
        parent, item = item, item[key]
    if isinstance(item, dict) and not isinstance(item, InlineTable):
        parent, key = item, "mark"  # a table with nothing but its heading
    parent[key] = _MARK
    before, found, _ = document.as_string().partition(_MARK)
    headings = [match.start() for match in re.finditer(r"^[ \t]*\[", before, re.MULTILINE)]
    end = headings[-1] if has_heading and headings else None
    return before[:end].count("\n") + 1 if found else None
