"""Who may report: a known device that is not retired, and gives its secret if it has one."""

import hmac

from tracker_gateway.ingest.device_cache import DeviceCache
from tracker_gateway.protocols.base import Reason
from tracker_gateway.store.tracking.devices import is_identifier
from tracker_gateway.store.tracking.secrets import is_secret_of


class Admission:
    def __init__(self, known: DeviceCache, auto_register: bool) -> None:
        self._known, self._auto_register = known, auto_register
        self._proved: dict[str, tuple[str, bytes]] = {}  # by device: a hash, and what matched it

    def admits(self, identifier: str, secret: str | None) -> bool:
        return self.why_not(identifier, secret) is None

    def why_not(self, identifier: str, secret: str | None) -> Reason | None:
        if (device := self._known.devices.get(identifier)) is None:
            if not is_identifier(identifier):
                return "bad-id"
            return None if self._auto_register else "unknown-device"
        if device.retired:
            return "retired"
        if device.secret_hash is None:
            return None
        if not secret:
            return "no-secret"
        given = secret.encode(errors="replace")
        stored, proved = self._proved.get(identifier, ("", b""))
        if stored == device.secret_hash:
            return None if hmac.compare_digest(given, proved) else "wrong-secret"
        if not is_secret_of(secret, device.secret_hash):
            return "wrong-secret"
        self._proved[identifier] = device.secret_hash, given
        return None
