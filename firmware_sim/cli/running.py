"""What `replay` and `fleet` do around a run: the ledger, the progress bar and the summary."""

import contextlib
import dataclasses
import signal
import time
from collections.abc import Iterator
from pathlib import Path

from firmware_sim.ledger import Ledger
from firmware_sim.outcome import Run
from relocator.base.commands import note, print_json

_RENAMED_SHOWN = 30


@contextlib.contextmanager
def reported_run(patience_s: float, ledger: Path | None, *, as_json: bool) -> Iterator[Run]:
    """The ledger is written however the run ends. Raises unless every fix was delivered."""
    run = Run(patience_s, Ledger() if ledger else None)
    began = time.monotonic()
    with contextlib.ExitStack() as stack:
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        if ledger and run.ledger:
            out = stack.enter_context(ledger.open("w", encoding="utf-8", newline=""))
            stack.callback(run.ledger.write, out)
        yield run
        seconds = time.monotonic() - began
    if as_json:
        trackers = [dataclasses.asdict(delivery) for delivery in run.deliveries]
        print_json({**run.totals(), "seconds": round(seconds, 3), "trackers": trackers})
    elif run.fixes_delivered:
        _summarise(run, seconds)
    run.check()


def _summarise(run: Run, seconds: float) -> None:
    totals = run.totals()
    devices = {delivery.name: delivery for delivery in run.deliveries}
    renamed = [each for each in devices.values() if each.device != each.name]
    for each in renamed[:_RENAMED_SHOWN]:
        note(f"{each.name} reports as {each.device} in {each.protocol}")
    if len(renamed) > _RENAMED_SHOWN:
        note(f"and {len(renamed) - _RENAMED_SHOWN:,} more under other ids; --json lists them all")
    note(
        f"Delivered {totals['delivered']:,} of {totals['fixes']:,} fixes from {len(devices):,} "
        f"{'tracker' if len(devices) == 1 else 'trackers'} in {seconds:.1f} s: "
        f"{totals['acknowledged']:,} acknowledged, "
        f"{totals['sent'] - totals['delivered']:,} sent again."
    )
    if silent := totals["delivered"] - totals["acknowledged"]:
        note(f"{silent:,} went in a protocol that acknowledges no fix.")
    if totals["left_out"]:
        note(f"Left out {totals['left_out']:,} that the protocol would give another fix's time.")
