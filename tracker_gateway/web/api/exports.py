"""Downloads. A worker writes the file, so a slow reader holds no database connection."""

import os
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import BinaryIO, Literal

from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from relocator.files import MEDIA_TYPES
from tracker_gateway.access.roles import Role
from tracker_gateway.web import calculations
from tracker_gateway.web.backend import Gateway
from tracker_gateway.web.fields import Scoped
from tracker_gateway.web.guard import Caller, needs, new_router

router = new_router("history")

_CHUNK = 256 * 1024
_FILE = {
    "description": "The file.",
    "content": {media_type: {} for media_type in MEDIA_TYPES.values()},
}


@router.get("/exports/{what}", response_class=StreamingResponse, **needs(Role.VIEWER, _FILE))
async def download(
    what: Literal[
        "positions",
        "stops",
        "trips",
        "demand",
        "events",
        "quarantine",
        "calls",
        "responses",
        "plans",
        "places",
        "orders",
        "all",
    ],
    scope: Scoped,
    caller: Caller,
    gateway: Gateway,
    format: Literal["csv", "geojson", "gpx", "kml", "gpkg"] = "csv",
) -> StreamingResponse:
    """What `tracker-gateway export` writes."""
    with NamedTemporaryFile(prefix="tracker-gateway-") as named:
        media_type = await gateway.run_long(
            calculations.export, caller.actor, what, format, scope, Path(named.name)
        )
        file = os.fdopen(os.dup(named.fileno()), "rb")  # outlasts the name, and no more
    headers = {
        "Content-Disposition": f'attachment; filename="{what}.{format}"',
        "Content-Length": str(os.fstat(file.fileno()).st_size),
    }
    return _Download(file, headers, media_type)


class _Download(StreamingResponse):
    """Closes the file even if the client leaves before its end."""

    def __init__(self, file: BinaryIO, headers: dict[str, str], media_type: str) -> None:
        super().__init__(iter(lambda: file.read(_CHUNK), b""), 200, headers, media_type)
        self._file = file

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._file:
            await super().__call__(scope, receive, send)
