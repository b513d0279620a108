"""The twin's file: one versioned TOML document that people can read and edit."""

import errno
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel

from relocator.base.errors import InputError
from relocator.simulation.twin import checked_toml
from relocator.simulation.twin.description import FORMAT, VERSION, Twin
from relocator.simulation.twin.parts import PERCENTILES

_NOTES = {
    "format": "A twin of an ambulance service. It may be edited; validate it again afterwards.",
    "calls_by_hour": "From local midnight. Used where calls are sampled, not replayed.",
    "shifts": "A shift's vehicles take its posts in turn. With no posts, they wait where they add\n"
    'the most. A shift may have days = "mon-fri" and breaks = [{after_hours = 4, minutes = 30}].',
    "travel": "Without sirens, the median drive takes s_per_root_km * sqrt(km) + s_per_km * km\n"
    "seconds, and fixed_s more to a call. The factors multiply that.",
    "policy": 'Where free vehicles go now: kind is "fixed", "move-up" or "priority-list".',
    "tuned_policy": "The move-up policy that did best on this twin. The gateway advises by it.",
    "priorities": "The most urgent first. A list of seconds holds one constant, or the "
    f"percentiles\n{', '.join(map(str, PERCENTILES))}.",
    "validation": "Written by validation. It lapses when the twin is changed.",
}
_ONE_LINE_EACH = ("posts", "hospitals", "shifts")


def read_twin(path: Path | str) -> Twin:
    """A map that the twin names by a relative path is looked for beside it."""
    twin = parse_twin(checked_toml.read_text(path), str(path))
    if twin.travel.roads is None:
        return twin
    roads = str(Path(path).parent / twin.travel.roads)
    return twin.changed(travel=twin.travel.model_copy(update={"roads": roads}))


def parse_twin(text: str, name: str = "the twin") -> Twin:
    document = checked_toml.load(text, name)
    if document.get("format") != FORMAT:
        raise InputError(f'{name} is not a twin, which begins with format = "{FORMAT}"')
    if document.get("version") != VERSION:
        cause = f"this release reads version {VERSION}; upgrade, or calibrate again"
        raise InputError(checked_toml.located(text, name, ("version",), cause))
    return checked_toml.check(Twin, document, text, name)


def twin_as_toml(twin: Twin) -> str:
    sections = []
    for key, value in twin.model_dump(exclude_none=True).items():
        if key in _ONE_LINE_EACH:
            body = f"{key} = {_lines([_inline(each) for each in value])}"
        elif key == "priorities":
            body = "\n\n".join(_table(f"[{key}]", each) for each in value)
        elif isinstance(value, dict):
            is_idle = key == "policy" and value["kind"] == "fixed"
            body = _table(
                key,
                twin.policy.model_dump(exclude_defaults=True) | {"kind": "fixed"}
                if is_idle
                else value,
            )
        else:
            body = f"{key} = {_value(value)}"
        is_apart = key in _NOTES or "\n" in body
        sections.append("\n" * is_apart + _comment(key) + body)
    return "\n".join(sections).lstrip() + "\n"


def rewrite_table(path: Path, key: str, part: BaseModel) -> None:
    """In place, and whole or not at all."""
    path = path.resolve()
    if not (path.is_file() and os.access(path, os.W_OK)) or path.suffix in (".gz", ".zip"):
        raise PermissionError(errno.EACCES, "it is not a plain file that may be changed")
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_text(with_table(checked_toml.read_text(path), key, part), encoding="utf-8")
    shutil.copymode(path, draft)
    draft.replace(path)


def with_table(text: str, key: str, part: BaseModel) -> str:
    """The file with one table replaced, and all else as its editor left it."""
    document = tomlkit.parse(text)
    table = _table(key, part.model_dump(exclude_none=True))
    if key not in document:
        return f"{text.rstrip()}\n\n{_comment(key)}{table}\n"
    old: Any = document[key]
    new = tomlkit.parse(table)[key]
    assert isinstance(new, dict)
    for name in old.keys() - new.keys():
        del old[name]
    old.update(new)
    return document.as_string()


def _comment(key: str) -> str:
    return "".join(f"# {line}\n" for line in _NOTES.get(key, "").splitlines())


def _table(heading: str, values: Mapping[str, Any]) -> str:
    def written(value: Any) -> str:
        is_prose = isinstance(value, tuple) and sum(len(str(each)) for each in value) > 100
        return (
            _lines(list(map(_value, value)))
            if is_prose and isinstance(value[0], str)
            else _value(value)
        )

    return "\n".join([f"[{heading}]", *(f"{key} = {written(v)}" for key, v in values.items())])


def _lines(items: list[str]) -> str:
    return "[\n" + "".join(f"  {item},\n" for item in items) + "]" if items else "[]"


def _inline(values: Mapping[str, Any]) -> str:
    shown = {key: value for key, value in values.items() if value not in ((), "")}
    return "{" + ", ".join(f"{key} = {_value(value)}" for key, value in shown.items()) + "}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return _inline(value)
    if isinstance(value, tuple):
        return f"[{', '.join(map(_value, value))}]"
    is_whole = isinstance(value, float) and value.is_integer()
    return str(tomlkit.item(int(value) if is_whole else value).as_string())
