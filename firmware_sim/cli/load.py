import dataclasses
from typing import Annotated

import typer

from firmware_sim.cli.flags import LinkFlags
from relocator.base.commands import JsonFlag, parsed, print_json, print_table, progress
from relocator.base.errors import InputError
from relocator.base.units import parse_duration


def load(
    link: LinkFlags,
    *,
    devices: Annotated[int, typer.Option(metavar="N", help="How many connections to hold.")],
    seconds: Annotated[float, parsed(parse_duration, "S", "How long to send.")],
    records: Annotated[int, typer.Option(metavar="N", help="Fixes in a packet.")] = 1,
    interval: Annotated[
        float, parsed(parse_duration, "TIME", "Between a device's packets; 0 is flat out.")
    ] = 0,
    initial_backlog: Annotated[
        float, parsed(parse_duration, "TIME", "How much history all devices send at the start.")
    ] = 0,
    first_device: Annotated[
        int, typer.Option(metavar="N", help="Where to start numbering the devices.")
    ] = 1,
    as_json: JsonFlag = False,
) -> None:
    """Put a bounded load on a gateway, and print rates and acknowledgement delays.

    Over TCP the protocol is teltonika unless another is named, since NMEA acknowledges nothing.
    """
    import uvloop

    from firmware_sim.load import run_load
    from firmware_sim.load_traffic import Load

    target, *others = link.targets()
    if others:
        raise InputError("load takes one --to and one --protocol; run several loads to mix them")
    if target.transport == "tcp" and not link.protocol:
        target = dataclasses.replace(target, protocol="teltonika")
    plan = Load(
        devices, seconds, records, interval, initial_backlog, first_device, link.give_up_after
    )
    with progress("Loading", seconds) as advance:
        result = uvloop.run(run_load(target, plan, on_progress=advance))
    if as_json:
        print_json(dataclasses.asdict(result))
    else:
        delays = result.ack_delay_ms or {}
        rows = {
            "devices": f"{result.devices:,}",
            "seconds": f"{result.seconds:.1f}",
            "fixes sent": f"{result.fixes_sent:,}",
            "fixes delivered": f"{result.fixes_delivered:,}",
            "fixes acknowledged": f"{result.fixes_acknowledged:,}",
            "fixes overdue at the end": f"{result.fixes_overdue:,}",
            "fixes a second": f"{result.fixes_per_second:,.0f}",
            "packets a second": f"{result.packets_per_second:,.0f}",
            **{f"acknowledgement delay, {name}": f"{ms:,.1f} ms" for name, ms in delays.items()},
            "the generator's CPU": f"{result.cpu_seconds:.1f} s",
        }
        print_table([f"{target.protocol} to {target.url}", ""], [list(row) for row in rows.items()])
    result.check()
