"""One tracker: how it is doing, its commands, and the correction of its times."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from tracker_gateway.fleet.trackers import diagnosis, sending, zones
from tracker_gateway.store.trackers import commands
from tracker_gateway.store.tracking.devices import find_device
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import Body, GivenTime, Id, Name, Page, Text, Time
from tracker_gateway.web.guard import DISPATCHER, VIEWER, Caller, new_router

router = new_router("fleet")


class _Record(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class Frame(_Record):
    time: Time
    protocol: str
    address: str
    data: Annotated[str, BeforeValidator(bytes.hex)] = Field(
        description="Its first bytes, in hex. Empty where they could hold a secret."
    )
    lines: list[str] = Field(description="What it said, as `decode` prints it.")


class Refusal(_Record):
    """The time, address and detail are those of the last such frame."""

    reason: str
    protocol: str
    frames: int
    time: Time
    address: str
    detail: str
    cause: str
    remedy: str


class Diagnosis(_Record):
    condition: diagnosis.Condition
    summary: str
    advice: list[str]
    suggested_zone: str | None = Field(description="Where its times look like local time.")
    takes_commands: bool | None = Field(description="Null until its protocol is known.")
    frames: list[Frame] = Field(description="The last ones, newest first.")
    refusals: list[Refusal]


class Command(_Record):
    id: int
    text: str
    status: commands.Status
    issued_at: Time
    issued_by: str
    sent_at: Time | None
    answered_at: Time | None
    answer: str | None
    failure: str | None = Field(description="Why it will never be sent.")


class NewCommand(Body):
    device: Name
    text: str = Field(max_length=sending.LONGEST_COMMAND)


class ZoneCorrection(Body):
    device: Name
    time_zone: Text = Field(description="The zone of the times that it sends; empty for UTC.")
    since: GivenTime = Field(description="Of the stored fixes, by the times that they have now.")
    preview: bool = Field(False, description="Change nothing, and say what would be done.")


class Corrected(_Record):
    fixes: int
    first: Time | None
    last: Time | None
    shift_s: float = Field(description="By how much the last of them moves.")
    held: int = Field(description="Fixes in quarantine because of their times.")
    still_held: int | None = Field(description="Null in a preview.")


@router.get("/diagnosis", response_model=Diagnosis, **VIEWER)
def read_diagnosis(device: Name, gateway: Gateway) -> Diagnosis:
    """A tracker's last frames explained, what was refused and why, and the remedy."""
    with gateway.engine.connect() as connection:
        return Diagnosis.model_validate(diagnosis.diagnose(connection, gateway.settings, device))


@router.get("/refusals", response_model=Page[Refusal], **VIEWER)
def list_refusals(gateway: Gateway) -> object:
    """What was refused of senders that named no known device."""
    with gateway.engine.connect() as connection:
        faults = diagnosis.faults_of(connection, None)
    return {"items": list(map(Refusal.model_validate, faults)), "next": None}


@router.get("/commands", response_model=Page[Command], **DISPATCHER)
def list_commands(device: Name, gateway: Gateway) -> object:
    """A tracker's last commands with their answers, newest first."""
    with gateway.engine.connect() as connection:
        stored = commands.read_commands(connection, find_device(connection, device).id)
    return {"items": list(map(Command.model_validate, stored)), "next": None}


@router.post("/commands", response_model=Command, status_code=201, **DISPATCHER)
def send_command(body: NewCommand, caller: Caller, gateway: Gateway) -> Command:
    """Queue a command or a message until the tracker is in reach. It is sent once."""
    with gateway.engine.begin() as connection:
        stored = sending.send_command(connection, caller.actor, body.device, body.text)
    return Command.model_validate(stored)


@router.delete("/commands/{id}", status_code=204, **DISPATCHER)
def cancel_command(id: Id, caller: Caller, gateway: Gateway) -> None:
    """409 if it is no longer queued."""
    with gateway.engine.begin() as connection:
        sending.cancel_command(connection, caller.actor, id)


@router.post("/zone-corrections", response_model=Corrected, **DISPATCHER)
async def correct_zone(body: ZoneCorrection, caller: Caller, gateway: Gateway) -> Corrected:
    """Set a tracker's time zone, and correct what is stored from a chosen time on."""
    question = caller.actor, body.device, body.time_zone, body.since, body.preview
    return Corrected.model_validate(await gateway.run_long(zones.correct_in_a_worker, *question))
