"""Lets a path name a record that is called `.` or `..`.

Browsers fold such a segment away before they send it, even when it is percent-encoded. So a
segment of tildes and one or two dots loses a tilde: `places/~..` is the place `..`.
"""

import re

from starlette.types import ASGIApp, Receive, Scope, Send

_ESCAPE = re.compile(r"(?<=/)~(?=~*\.\.?(?:/|$))")


class DotNames:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"].startswith("/api/"):
            scope["path"] = _ESCAPE.sub("", scope["path"])
        await self._app(scope, receive, send)
