"""All that programs may rely on, as flat facts: `python -m tests.support.surface` prints them.

A later release may add facts. It may not drop or change one, nor require a new input.
"""

import dataclasses
import importlib
import inspect
import json
import re
from enum import Enum
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from sqlalchemy import create_engine

import relocator
from tracker_gateway.context import Context
from tracker_gateway.settings import Settings
from tracker_gateway.web.app import create_app

PROGRAMS = {
    "tracker-gateway": "tracker_gateway.cli",
    "relocator": "relocator.cli",
    "firmware-sim": "firmware_sim.cli",
}
REQUIRED = "required"


def surface():
    facts = {}
    for program, module in PROGRAMS.items():
        command = typer.main.get_command(importlib.import_module(module).app)
        facts.update(_command(program, command))
    facts.update(_settings())
    facts.update(_routes())
    for name in relocator.__all__:
        facts.update(_python(f"python {name}", getattr(relocator, name)))
    return dict(sorted(facts.items()))


def _plain(value):
    if isinstance(value, Enum):
        return _plain(value.value)
    text = str(value) if isinstance(value, Path) else repr(value)
    return re.sub(r" at 0x\w+", "", text.replace(str(Path.home()), "~"))


def _command(path, command):
    yield f"command {path}", "exists"
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for parameter in command.params:
        names = [*parameter.opts, *parameter.secondary_opts]
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter)}"]
        kind, choices = _flag_type(parameter.type_descriptor.annotation)
        many = parameter.multiple or parameter.nargs == -1
        for name in names:
            key = f"command {path} > {name}"
            yield key, REQUIRED if parameter.required else _plain(parameter.default)
            yield f"{key} is {kind}{' repeated' if many else ''}", "exists"
            yield from ((f"{key} takes {choice}", "exists") for choice in choices)
    for name, child in getattr(command, "commands", {}).items():
        yield from _command(f"{path} {name}", child)


def _flag_type(annotation):
    if get_origin(annotation) is Literal:
        return "choice", get_args(annotation)
    if get_origin(annotation) is list:
        return _flag_type(get_args(annotation)[0])
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return "choice", [choice.value for choice in annotation]
    return " or ".join(sorted(_kinds(annotation))), ()


def _settings():
    for name, field in Settings.model_fields.items():
        yield f"setting {name}", "computed" if field.default_factory else _plain(field.default)


def _routes():
    context = Context(Settings(), create_engine("postgresql+psycopg://"))
    document = create_app(context).openapi()
    named = document["components"]["schemas"]
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"route {method.upper()} {path}"
            yield route, "exists"
            for given in operation.get("parameters", []):
                key = f"{route} > {given['in']} {given['name']}"
                yield key, REQUIRED if given.get("required") else _default(given["schema"])
                yield from _schema(key, given["schema"], named, is_input=True)
            for content in operation.get("requestBody", {}).get("content", {}).values():
                yield from _schema(
                    f"{route} > body", content.get("schema", {}), named, is_input=True
                )
            for status, answer in operation["responses"].items():
                if status.startswith("2"):
                    yield f"{route} {status}", "exists"
                    for content in answer.get("content", {}).values():
                        schema = content.get("schema", {})
                        yield from _schema(f"{route} {status}", schema, named, is_input=False)


def _default(schema):
    return json.dumps(schema.get("default"))


def _schema(key, schema, named, is_input):
    if "$ref" in schema:
        schema = named[schema["$ref"].rpartition("/")[2]]
    for option in schema.get("anyOf", []):
        yield from _schema(key, option, named, is_input)
    if "type" in schema:
        yield f"{key} is {schema['type']}", "exists"
    yield from ((f"{key} takes {value}", "exists") for value in schema.get("enum", []))
    if "items" in schema:
        yield from _schema(f"{key}[]", schema["items"], named, is_input)
    for name, member in schema.get("properties", {}).items():
        if is_input:
            is_required = name in schema.get("required", [])
            yield f"{key} > {name}", REQUIRED if is_required else _default(member)
        yield from _schema(f"{key} > {name}", member, named, is_input)


def _python(key, thing):
    yield key, "exists"
    if isinstance(thing, type):
        yield from ((f"{key} is {base.__name__}", "exists") for base in thing.__mro__)
        if issubclass(thing, Exception):
            return
        if dataclasses.is_dataclass(thing):
            yield from ((f"{key}.{field.name}", "exists") for field in dataclasses.fields(thing))
        for name, member in vars(thing).items():
            if not name.startswith("_"):
                is_method = isinstance(member, classmethod | staticmethod) or callable(member)
                if is_method:
                    yield from _python(f"{key}.{name}", getattr(thing, name))
                else:
                    yield f"{key}.{name}", "exists"
    for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            continue
        entry = f"{key} > {parameter.name}"
        is_required = parameter.default is parameter.empty
        yield entry, REQUIRED if is_required else _plain(parameter.default)
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{entry} comes in place {place}", "exists"
        yield from ((f"{entry} is {kind}", "exists") for kind in _kinds(parameter.annotation))


def _kinds(annotation):
    """The members of a union, without their modules, which may move."""
    if annotation is inspect.Parameter.empty:
        return set()
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    text = re.sub(r"^(Optional|Union)\[(.*)\]$", r"\2", re.sub(r"(\w+\.)+|ForwardRef", "", text))
    while "[" in text:
        text = re.sub(r"\[[^\[\]]*\]", "", text)
    kinds = set(re.findall(r"\w+", text)) - {"None", "NoneType"}
    return {"ArrayLike"} if "_SupportsArray" in kinds else kinds  # as newer numpy spells it


if __name__ == "__main__":
    print(json.dumps(surface(), indent=0, ensure_ascii=False))
