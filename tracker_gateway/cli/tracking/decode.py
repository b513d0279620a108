"""`tracker-gateway decode`."""

import json
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from relocator.base.errors import InputError
from relocator.files import as_text


def decode(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Default: standard input.")
    ] = None,
    protocol: Annotated[
        str | None, typer.Option(metavar="NAME", help="The protocol. Default: detect it.")
    ] = None,
    as_hex: Annotated[
        bool,
        typer.Option(
            "--hex", help="Read one connection a line, in hex; print a JSON line for each."
        ),
    ] = False,
    udp: Annotated[bool, typer.Option("--udp", help="The bytes are a UDP datagram.")] = False,
    topic: Annotated[
        str | None,
        typer.Option("--topic", metavar="TOPIC", help="The bytes are an MQTT message on TOPIC."),
    ] = None,
    attributes: Annotated[
        bool, typer.Option("--attributes", help="Show each fix's satellites and attributes too.")
    ] = False,
) -> None:
    """Say what a tracker's bytes mean, before any screening. Needs no database."""
    from tracker_gateway.protocols.explain import Explanation, as_json, as_lines, explain, parse_hex
    from tracker_gateway.protocols.registry import find_protocol

    name = find_protocol(protocol).name if protocol else None
    with file.open("rb") if file and file != Path("-") else nullcontext(sys.stdin.buffer) as source:
        if not as_hex:
            if not (data := source.read()):
                raise InputError("there is nothing to decode; give a file, or pipe bytes in")
            explanation = explain(data, time.time(), name, udp=udp, topic=topic)
            for line in as_lines(explanation, in_full=attributes):
                print(line)
            return
        fault = None
        for number, raw in enumerate(as_text(source), 1):
            if not raw.strip():
                continue
            try:
                data = parse_hex(raw)
                document = as_json(explain(data, time.time(), name, udp=udp, topic=topic))
            except InputError as error:
                fault = fault or f"line {number}: {error}; for raw bytes, leave out --hex"
                document = as_json(Explanation(name, [])) | {"errors": [str(error)]}
            print(json.dumps(document), flush=True)
    if fault:
        raise InputError(fault)
