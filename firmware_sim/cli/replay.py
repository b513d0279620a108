import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from firmware_sim.cli.flags import FaultFlags, LinkFlags, parse_speed
from relocator.base.commands import JsonFlag, note, parsed, print_json, progress
from relocator.base.errors import InputError
from relocator.cli.flags import TrackFlags


def replay(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tracks, NMEA logs or captures.")
    ],
    link: LinkFlags,
    *,
    speed: Annotated[
        float, parsed(parse_speed, "N|max", "How many times as fast as real time.")
    ] = "max",  # type: ignore[assignment]
    retime: Annotated[bool, typer.Option("--retime", help="Shift the log to end now.")] = False,
    faults: FaultFlags,
    reading: TrackFlags,
    as_json: JsonFlag = False,
) -> None:
    """Play track files, NMEA logs or captures as trackers."""
    import uvloop

    from firmware_sim import replay as player
    from firmware_sim.captures import is_capture
    from firmware_sim.cli.running import reported_run
    from relocator.files import read_tracks

    targets, line = link.targets(), faults.faults()
    if any(map(is_capture, files)):
        if not all(map(is_capture, files)):
            raise InputError("captures and tracks cannot be played together; run one after another")
        if retime or faults != FaultFlags(split=faults.split, seed=faults.seed):
            raise InputError("a capture is played byte for byte; it takes only --speed and --split")
        _replay_captures(files, link, faults, speed, as_json=as_json)
        return
    tracks = read_tracks(files, reading.options())
    if not (total := sum(map(len, tracks))):
        raise InputError("the files hold no fixes")
    with (
        reported_run(link.give_up_after, faults.ledger, as_json=as_json) as run,
        progress("Replaying", total) as run.on_progress,
    ):
        tracks = player.retimed(tracks) if retime else tracks
        uvloop.run(player.replay(tracks, targets, line, run, speed=speed))


def _replay_captures(
    files: list[Path], link: LinkFlags, faults: FaultFlags, speed: float, *, as_json: bool
) -> None:
    import uvloop

    from firmware_sim.captures import replay_capture
    from firmware_sim.outcome import Run

    documents = []
    for path in files:
        run = Run(link.give_up_after)
        played = uvloop.run(replay_capture(path, link.targets(), faults.faults(), run, speed=speed))
        note(f"{path}: played {played.packets:,} packets on {played.connections:,} connections.")
        documents.append({"file": str(path), **dataclasses.asdict(played)})
    if as_json:
        print_json({"captures": documents})
