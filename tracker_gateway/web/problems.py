"""Every failure becomes `{"detail": "the cause"}` with a fitting status."""

import structlog
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import IntegrityError
from starlette.types import ASGIApp, Receive, Scope, Send

from relocator.base.errors import InfeasibleError, InputError, UserError
from relocator.base.spelling import spelled
from tracker_gateway.access.sign_in import ThrottledError
from tracker_gateway.errors import ConflictError, NotFoundError
from tracker_gateway.logs import Throttle
from tracker_gateway.store.server.database import OUTAGE, cause
from tracker_gateway.wording import as_screen_words

_STATUS = {NotFoundError: 404, ConflictError: 409, InputError: 422, InfeasibleError: 422}
_RETRY_S = 5

log = structlog.get_logger()
_complaints = Throttle(period_s=60)


def explain_failures(app: FastAPI) -> None:
    app.add_middleware(_in_screen_words)
    for kind in (UserError, RequestValidationError, IntegrityError, *OUTAGE):
        app.add_exception_handler(kind, _explain)


def _in_screen_words(app: ASGIApp) -> ASGIApp:
    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        with spelled(as_screen_words):
            await app(scope, receive, send)

    return serve


async def _explain(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        # The library's own answer would repeat the input, passwords included.
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"][1:] or first["loc"]))
        return _problem(422, f"{where}: {first['msg'].removeprefix('Value error, ')}")
    if isinstance(error, ThrottledError):
        return _problem(429, str(error), error.wait_s)
    if isinstance(error, IntegrityError):
        return _problem(409, "someone changed this at the same moment; look again, and retry")
    if isinstance(error, OUTAGE):
        if _complaints.allows():
            log.warning("the API cannot use the database", cause=cause(error))
        return _problem(503, "the database is away or overloaded; try again shortly", _RETRY_S)
    for kind, status in _STATUS.items():
        if isinstance(error, kind):
            return _problem(status, str(error))
    return _problem(503, str(error), _RETRY_S)


def _problem(status: int, detail: str, retry_s: int | None = None) -> JSONResponse:
    headers = {} if retry_s is None else {"Retry-After": str(retry_s)}
    return JSONResponse({"detail": detail.encode(errors="replace").decode()}, status, headers)
