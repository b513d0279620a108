"""The packets of a load, encoded once for all its devices."""

import math
import time
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from firmware_sim.encoders.base import Packet, Record
from firmware_sim.outcome import PATIENCE_S
from firmware_sim.replay import records_of
from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.scenario import MAX_VEHICLES, Scenario, imei
from firmware_sim.targets import Target
from relocator.base.errors import InputError

_MOST_FIXES_A_DEVICE = 500_000
_FLAT_OUT_FIXES_A_SECOND = 300_000  # to encode: more than a gateway takes
_FLAT_OUT_PACKETS_A_DEVICE_A_SECOND = 5_000


@dataclass(frozen=True)
class Load:
    devices: int
    seconds: float
    records: int = 1  # in a packet
    interval_s: float = 0.0  # between a device's packets; 0 sends each when the last is answered
    backlog_s: float = 0.0  # of earlier fixes, which all devices send at once at the start
    first_device: int = 1
    patience_s: float = PATIENCE_S

    def __post_init__(self) -> None:
        if not 1 <= self.devices <= MAX_VEHICLES:
            raise InputError(f"--devices must be from 1 to {MAX_VEHICLES:,}")
        if not 0 < self.seconds <= 86_400:
            raise InputError("--seconds must be more than 0, and at most a day")
        if not 0 <= self.first_device < 10**12:
            raise InputError("--first-device must be a number of at most 12 digits")
        if self.interval_s > self.seconds:
            raise InputError("--interval is longer than --seconds, so not all devices would report")
        if self.backlog_s and not self.interval_s:
            raise InputError("--initial-backlog needs an --interval, which spaces its fixes")


@dataclass(frozen=True)
class Traffic:
    packets: list[Packet]
    due_s: list[float]  # for each packet, the earliest time after its device's start
    fixes_before: list[int]  # for each packet, and one more for the total
    device_in_packets: bytes  # the id to replace with each device's own; empty if none is there
    first: Record
    acknowledged: bool
    paced: bool


def encode_traffic(target: Target, load: Load) -> Traffic:
    encoder = target.new_encoder(imei(1))
    if not 1 <= load.records <= encoder.batch:
        raise InputError(f"--records must be from 1 to {encoder.batch} for {target.protocol}")
    device_in_packets = _id_in_packets(target)
    ticks = encoder.ticks_per_second
    if load.interval_s:
        spacing_s = load.interval_s / load.records
        count = math.floor(load.seconds / load.interval_s + 1e-9)
    else:
        spacing_s = 1.0
        most = min(_FLAT_OUT_FIXES_A_SECOND * load.seconds / load.devices, _MOST_FIXES_A_DEVICE)
        count = math.ceil(
            min(most // load.records + 1, _FLAT_OUT_PACKETS_A_DEVICE_A_SECOND * load.seconds)
        )
    old = round(load.backlog_s / spacing_s)
    if spacing_s * ticks < 1:
        raise InputError(f"{target.protocol} cannot tell fixes {spacing_s:g} s apart")
    if old + count * load.records > _MOST_FIXES_A_DEVICE + load.records:
        raise InputError(f"that is over {_MOST_FIXES_A_DEVICE:,} fixes for each device")

    newest = time.time() + (count - 1) * load.interval_s
    records = _drive(old + count * load.records, spacing_s, newest, ticks)
    backlog = [records[at : min(at + encoder.batch, old)] for at in range(0, old, encoder.batch)]
    batches = backlog + [
        records[at : at + load.records] for at in range(old, len(records), load.records)
    ]
    fixes_before = [0, *accumulate(map(len, batches))]
    packets = [
        encoder.report(batch, serial + 1)
        for batch, serial in zip(batches, fixes_before, strict=False)
    ]
    return Traffic(
        packets,
        due_s=[-math.inf] * len(backlog) + [number * load.interval_s for number in range(count)],
        fixes_before=fixes_before,
        device_in_packets=device_in_packets,
        first=records[0],
        acknowledged=bool(packets[0].replies),
        paced=load.interval_s > 0,
    )


def _id_in_packets(target: Target) -> bytes:
    one, other = target.new_encoder(imei(1)), target.new_encoder(imei(2))
    sample = [Record(1e9, 1, 1)]
    first, second = one.report(sample, 1).data, other.report(sample, 1).data
    if target.transport == "udp":
        raise InputError("load needs connections; use tcp://, http:// or mqtt://")
    if first.replace(one.device.encode(), other.device.encode()) != second:
        raise InputError(
            f"load cannot reuse {target.protocol} packets for other devices; use `fleet` for it"
        )
    return b"" if first == second else one.device.encode()


def _drive(count: int, spacing_s: float, newest: float, ticks: int) -> list[Record]:
    """So many fixes of a working ambulance, which give the stop finder its usual work."""
    interval_s = max(spacing_s, 0.01)
    scenario = Scenario(1, (count + 3) * interval_s / 86_400, interval_s, sleep=False)
    track = generate_fleet(scenario).tracks[0][:count]
    track.time = (
        math.floor(newest * ticks) - np.floor(np.arange(count)[::-1] * spacing_s * ticks)
    ) / ticks
    return records_of(track)
