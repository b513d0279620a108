"""Reports calls and statuses to a gateway's API, as a dispatch system would."""

import asyncio
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from ssl import create_default_context
from urllib.parse import quote

import httpx

from firmware_sim.service.reports import CallReport, DispatchReport
from relocator.base.errors import InputError, UserError
from relocator.base.units import format_time

_API = "/api/v1"
_RETRY_S = 0.25


class DispatchLink:
    """Each report is repeated until it is taken, or until `patience_s` has passed."""

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        patience_s: float = 30,
        ca_file: Path | None = None,
        call_signs: Mapping[str, str] | None = None,
    ) -> None:
        """The token may also be in the address. A vehicle without a call sign goes by its id."""
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError(
                "--dispatch-to takes the gateway's address, like http://127.0.0.1:8082"
            )
        token = (token or address.password or address.username).strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError("that is no token; make one with `tracker-gateway tokens create`")
        path = address.path.rstrip("/").removesuffix(_API)
        self._base = address.copy_with(userinfo=b"", path=f"{path}{_API}/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._patience_s, self._ca_file = patience_s, ca_file
        self._call_signs = call_signs or {}
        self._client: httpx.AsyncClient | None = None
        self.calls = self.statuses = 0  # that the gateway has taken

    async def __aenter__(self) -> "DispatchLink":
        self._client = httpx.AsyncClient(
            base_url=self._base,
            headers=self._headers,
            verify=create_default_context(cafile=self._ca_file),
            trust_env=False,
            timeout=max(min(self._patience_s, 30), 1),
        )
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._client:
            await self._client.aclose()

    async def check(self) -> None:
        """Find out before any work is done whether the address and the token are good."""
        await self._send("GET", "me", None)

    async def add_vehicles(self, devices: Iterable[str]) -> None:
        """For vehicles without trackers, which nothing else makes known to the gateway."""
        for device in devices:
            body = {"id": self._call_signs.get(device, device)}
            await self._send("POST", "vehicles", body, also_good=409)

    async def report(self, reports: Iterable[DispatchReport]) -> None:
        for report in reports:
            if isinstance(report, CallReport):
                call = report.call
                place = {"lat": call.lat, "lon": call.lon, "district": call.district}
                body = {"received": format_time(call.received), "priority": call.priority, **place}
                await self._send("PUT", f"calls/{call.id}", body)
                self.calls += 1
            else:
                vehicle = quote(self._call_signs.get(report.device, report.device), safe="")
                said = {"status": report.status, "call": report.call}
                body = {"time": format_time(report.time), **said}
                await self._send("POST", f"vehicles/{vehicle}/status", body, not_yet=404)
                self.statuses += 1

    async def _send(
        self,
        method: str,
        path: str,
        body: Mapping[str, object] | None,
        *,
        also_good: int = 200,
        not_yet: int = 503,
    ) -> None:
        """A vehicle is unknown until its tracker's first fix is stored, so a 404 may pass."""
        assert self._client
        deadline = time.monotonic() + self._patience_s
        while True:
            try:
                answer = await self._client.request(method, path, json=body)
            except httpx.TransportError as error:
                cause = f"no answer ({error or type(error).__name__}); is the gateway running?"
            else:
                if answer.is_success or answer.status_code == also_good:
                    return
                cause = _refusal(answer)
                if answer.status_code < 500 and answer.status_code not in (not_yet, 429):
                    break
            if time.monotonic() >= deadline:
                break
            await asyncio.sleep(_RETRY_S)
        raise UserError(f"{method} {self._base}{path}: {cause}")


def _refusal(answer: httpx.Response) -> str:
    try:
        detail = str(answer.json()["detail"])[:300]
    except (ValueError, KeyError, TypeError):
        detail = "is this the gateway's HTTP port?"
    if answer.status_code in (401, 403):
        detail += "; give --token from `tracker-gateway tokens create --role dispatcher`"
    return f"HTTP {answer.status_code}, {detail}"
