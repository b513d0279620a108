"""The flags that the commands share."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from firmware_sim.device.faults import Backlog, Faults
from firmware_sim.targets import ENCODERS, PROTOCOLS, Target, parse_targets
from relocator.base.commands import parsed
from relocator.base.errors import InputError
from relocator.base.units import parse_duration

_WHEN_BARE = {
    "--gaps": "0.2",
    "--lose-acks": "0.05",
    "--split": "1",
    "--corrupt": "0.05",
    "--clock-skew": "2min",
}
_NUMBER = re.compile(r"[+-]?(\d+|\d*\.\d+)(e-?\d+)?(%|[a-z]*)")


class OptionalValues(TyperCommand):
    """Lets a fault flag stand without a value, which typer has no way to declare."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        filled = [
            f"{word}={_WHEN_BARE[word]}"
            if word in _WHEN_BARE and not _NUMBER.fullmatch(following)
            else word
            for word, following in zip(args, [*args[1:], ""], strict=False)
        ]
        return super().parse_args(ctx, filled)


def parse_share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"{text!r} is not a share; write it like 0.05 or 5%") from None


def parse_speed(text: str) -> float:
    try:
        speed = math.inf if text == "max" else float(text.removesuffix("x"))
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"{text!r} is not a speed; give 1 for real time, 60, or max")
    return speed


def _parse_offset(text: str) -> float:
    return parse_duration(text.lstrip("+-")) * (-1 if text.startswith("-") else 1)


def _parse_patience(text: str) -> float:
    if not (seconds := parse_duration(text)):
        raise InputError("it must be more than 0")
    return seconds


def _fault(flag: str, meaning: str) -> Any:
    return parsed(parse_share, "[SHARE]", f"{meaning}; {_WHEN_BARE[flag]} if no value is given.")


@dataclass(frozen=True)
class LinkFlags:
    to: Annotated[
        list[str] | None,
        typer.Option(
            metavar="URL",
            help="Where to report: tcp://, udp://, http://, mqtt://, tls://, https:// or mqtts://. "
            "Repeat it, or --protocol, to mix the fleet.",
        ),
    ] = None
    protocol: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help=f"{', '.join(PROTOCOLS)}; over MQTT {', '.join(ENCODERS['mqtt'])}.  "
            "[default: nmea; osmand over HTTP]",
        ),
    ] = None
    ca_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificates to trust over TLS.")
    ] = None
    give_up_after: Annotated[
        float, parsed(_parse_patience, "TIME", "How long to keep trying without progress.")
    ] = 30

    def targets(self) -> list[Target]:
        if not self.to:
            raise InputError("say where to report, as in --to tcp://127.0.0.1:5000")
        return parse_targets(self.to, self.protocol or (), ca_file=self.ca_file)


@dataclass(frozen=True)
class FaultFlags:
    gaps: Annotated[float, _fault("--gaps", "The share of the time out of coverage")] = 0
    gap_length: Annotated[
        float, parsed(parse_duration, "TIME", "The mean length of a gap, in the track's time.")
    ] = Faults.gap_s
    backlog: Annotated[Backlog, typer.Option(help="The order in which stored fixes are sent.")] = (
        Faults.backlog
    )
    lose_acks: Annotated[float, _fault("--lose-acks", "The share of acknowledgements lost")] = 0
    split: Annotated[float, _fault("--split", "The share of packets sent in pieces")] = 0
    corrupt: Annotated[float, _fault("--corrupt", "The share of packets damaged at first")] = 0
    clock_skew: Annotated[
        float,
        parsed(
            _parse_offset,
            "[TIME]",
            "How far the trackers' clocks are ahead, or with a minus behind; "
            f"{_WHEN_BARE['--clock-skew']} if no value is given.",
        ),
    ] = 0
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of all that is random.")] = 0
    ledger: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every fix, and whether it was acknowledged."),
    ] = None

    def faults(self) -> Faults:
        return Faults(
            gaps=self.gaps,
            gap_s=self.gap_length,
            backlog=self.backlog,
            lose_acks=self.lose_acks,
            split=self.split,
            corrupt=self.corrupt,
            clock_skew_s=self.clock_skew,
            seed=self.seed,
        )
