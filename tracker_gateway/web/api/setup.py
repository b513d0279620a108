"""Setting up without a terminal: uploads, and what a good plan still needs.

An upload is one request, from its first byte to its summary, so any gateway can take it.
"""

import asyncio
import json
import shutil
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Annotated

from fastapi import HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field
from starlette.requests import ClientDisconnect

from relocator.base.errors import UserError
from relocator.files import ReadOptions
from relocator.history import PlaceKind
from tracker_gateway.access.roles import Role
from tracker_gateway.errors import NotFoundError
from tracker_gateway.fleet.transfer import maps
from tracker_gateway.fleet.transfer.prerequisites import State, prerequisites
from tracker_gateway.fleet.transfer.uploads import Kind, Upload, import_upload
from tracker_gateway.services.runner import run_job
from tracker_gateway.store.access import audit
from tracker_gateway.store.maps.maps import remove_map
from tracker_gateway.store.server.database import OUTAGE
from tracker_gateway.web.backend import Backend, Gateway
from tracker_gateway.web.fields import Body, Name
from tracker_gateway.web.guard import ADMIN, Caller, needs, new_router
from tracker_gateway.workers import Worker, WorkerBusyError

router = new_router("setup")

LARGEST_UPLOAD = 250 * 10**6
LARGEST_UNPACKED = 2 << 30
MOST_AT_ONCE = 2
_LONGEST_IMPORT_S = 3600
_PROGRESS_EVERY_S = 0.3
_LINES = "application/x-ndjson"
_FILE = {"content": {"application/octet-stream": {}}, "required": True}
_UPLOADING = needs(Role.ADMIN, {"description": "Imported.", "content": {_LINES: {}}})
_UPLOADING["openapi_extra"]["requestBody"] = _FILE

_Text = Annotated[str, Field(max_length=1000, pattern=r"^[^\x00-\x1f]*$")]


class UploadQuery(Body):
    """The file flags of the commands."""

    name: Name = Field("upload", description="The file's name; a track's device defaults to it.")
    time_zone: _Text | None = None
    columns: _Text | None = None
    where: list[_Text] = Field([], max_length=20)
    crs: _Text | None = None
    day_first: bool = False
    month_first: bool = False
    encoding: _Text | None = None
    sheet: _Text | None = None
    device: Name | None = Field(None, description="Of tracks.")
    speed_unit: _Text | None = Field(None, description="Of tracks.")
    replace: bool = Field(False, description="Of tracks: overwrite fixes of the same time.")
    skip_bad_rows: bool = Field(False, description="Of posts.")
    place_kind: PlaceKind = Field("standby", description="Of posts.")

    def options(self) -> ReadOptions:
        given = self.model_dump(exclude={"replace", "place_kind"})
        return ReadOptions(
            **{name: value for name, value in given.items() if value}, size_limit=LARGEST_UNPACKED
        )


class Imported(BaseModel):
    summary: str = Field(description="What the command would print.")


class Need(BaseModel):
    key: str
    state: State
    text: str


class Setup(BaseModel):
    needs: list[Need]
    largest_upload_bytes: int
    has_uploaded_map: bool


@router.get("/setup", **ADMIN)
async def read_setup(gateway: Gateway) -> Setup:
    """What a good plan needs, and which of it is still missing."""
    settings = gateway.settings
    await asyncio.to_thread(maps.follow_uploaded_map, gateway.engine, settings)
    return Setup(
        needs=[Need(**each._asdict()) for each in await gateway.run_long(prerequisites)],
        largest_upload_bytes=LARGEST_UPLOAD,
        has_uploaded_map=settings.roads is not None and not maps.has_configured_map(settings),
    )


@router.post(
    "/uploads/{kind}", response_model=Imported, max_body_size=LARGEST_UPLOAD + 1, **_UPLOADING
)
async def upload_file(
    kind: Kind,
    query: Annotated[UploadQuery, Query()],
    request: Request,
    caller: Caller,
    gateway: Gateway,
) -> Imported | Response:
    """Import the file that is the body. One that is refused changes nothing.

    With `Accept: application/x-ndjson` the answer is a line of JSON for each step, with `stage`
    and `share`, and then one with the `summary` or with the `detail` of a refusal.
    """
    options = query.options()
    if kind == "map":
        maps.refuse_if_configured(gateway.settings)
    if len(gateway.uploads) >= MOST_AT_ONCE:
        raise WorkerBusyError("the gateway is busy with other uploads; try again shortly")
    folder = Path(tempfile.mkdtemp(prefix="tracker-gateway-"))
    upload = Upload(kind, folder, options, query.replace, query.place_kind)
    received = asyncio.Event()
    # A task of its own, so that an import is finished even if its sender leaves.
    work = asyncio.create_task(
        _receive_and_import(request, gateway, caller.actor, upload, received)
    )
    gateway.uploads.add(work)
    work.add_done_callback(gateway.uploads.discard)
    work.add_done_callback(lambda done: done.cancelled() or done.exception())
    work.add_done_callback(lambda _: received.set())
    await received.wait()
    if _LINES in request.headers.get("Accept", "") and not work.done():
        headers = {"X-Accel-Buffering": "no"}
        return StreamingResponse(_progress(upload, work), headers=headers, media_type=_LINES)
    return Imported(summary=await asyncio.shield(work))


@router.delete("/uploads/map", status_code=204, **ADMIN)
def remove_uploaded_map(caller: Caller, gateway: Gateway) -> None:
    with gateway.engine.begin() as connection:
        if (name := remove_map(connection)) is None:
            raise NotFoundError("no map has been uploaded")
        audit.record(connection, caller.actor, "map.remove", name)
    maps.follow_uploaded_map(gateway.engine, gateway.settings)


async def _receive_and_import(
    request: Request, gateway: Backend, actor: str, upload: Upload, received: asyncio.Event
) -> str:
    try:
        await _receive(request, upload.path)
        received.set()
        with Worker(niceness=10) as worker:
            summary = await run_job(
                worker, gateway.context, import_upload, actor, upload, timeout=_LONGEST_IMPORT_S
            )
        if upload.kind == "map":
            await asyncio.to_thread(maps.follow_uploaded_map, gateway.engine, gateway.settings)
        return summary
    finally:
        shutil.rmtree(upload.folder, ignore_errors=True)


async def _receive(request: Request, path: Path) -> None:
    too_large = HTTPException(
        413, f"an upload holds at most {LARGEST_UPLOAD // 10**6} MB; zip the file, or split it"
    )
    if int(request.headers.get("Content-Length", 0)) > LARGEST_UPLOAD:
        raise too_large
    try:
        with path.open("wb") as file:
            async for chunk in request.stream():
                if file.tell() + len(chunk) > LARGEST_UPLOAD:
                    raise too_large
                await asyncio.to_thread(file.write, chunk)
    except ClientDisconnect:
        raise HTTPException(400, "the upload was cut off") from None
    except OSError as error:
        raise UserError(f"the gateway cannot keep the upload: {error.strerror}") from None


async def _progress(upload: Upload, work: asyncio.Task[str]) -> AsyncIterator[str]:
    while not work.done():
        yield json.dumps(upload.step()._asdict()) + "\n"
        await asyncio.wait([work], timeout=_PROGRESS_EVERY_S)
    try:
        last = {"summary": work.result()}
    except UserError as error:
        last = {"detail": str(error)}
    except OUTAGE:
        last = {"detail": "the database went away; upload the file again, which adds nothing twice"}
    yield json.dumps(last) + "\n"
