"""Where positions are forwarded to, read from the URLs in the settings."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field, replace
from urllib.parse import SplitResult, parse_qs, unquote, urlsplit

from relocator.base.errors import InputError
from relocator.base.spelling import named
from tracker_gateway.forwarding.formats import SENTENCES
from tracker_gateway.settings import Settings

_DEFAULT_PORTS = {"http": 80, "https": 443, "mqtt": 1883, "mqtts": 8883, "tcp": 0, "udp": 0}


@dataclass(frozen=True)
class Target:
    """Only `label` may be shown: any other part of a URL can be a secret."""

    label: str
    key: str  # of its cursor; a new password keeps it
    scheme: str
    host: str
    port: int
    format: str | None
    url: SplitResult = field(repr=False)

    @property
    def user(self) -> str | None:
        return self.url.username and unquote(self.url.username)

    @property
    def password(self) -> str | None:
        return self.url.password and unquote(self.url.password)


def read_targets(settings: Settings) -> list[Target]:
    parsed = (_parse(url.get_secret_value(), n) for n, url in enumerate(settings.forward, 1))
    targets = list({target.key: target for target in parsed}.values())
    for target in targets:
        _refuse_own_session(target, settings)
    shared = Counter(target.label for target in targets)
    return [
        replace(each, label=f"{each.label}#{each.key[:6]}") if shared[each.label] > 1 else each
        for each in targets
    ]


def _parse(text: str, number: int) -> Target:
    def refusal(why: str) -> InputError:
        return InputError(f"URL {number} of {named('forward')} {why}")

    try:
        url = urlsplit(text.strip())
        port = url.port or _DEFAULT_PORTS[url.scheme]
        host = (url.hostname or "").encode("idna").decode()
    except (ValueError, KeyError):
        raise refusal("must look like http[s]://, mqtt[s]://, tcp:// or udp://HOST:PORT") from None
    if not (host and port and text.strip().isprintable()):
        raise refusal("needs a host and a port, like tcp://cad.example:5000?format=nmea")
    format = None
    if url.scheme in ("tcp", "udp"):
        format = parse_qs(url.query).get("format", [""])[-1].lower()
        if format not in SENTENCES:
            raise refusal(f"needs {' or '.join(f'?format={name}' for name in SENTENCES)}")
    elif url.scheme.startswith("mqtt") and (url.query or set(unquote(url.path)) & set("+#")):
        raise refusal("may name the first levels of the topics, but no wildcard and no format")
    label = f"{url.scheme}://{f'[{host}]' if ':' in host else host}:{port}"
    lasting = f"{label} {url.username or ''} {url.path.rstrip('/')} {url.query}"
    key = hashlib.sha256(lasting.encode()).hexdigest()
    return Target(label, key, url.scheme, host, port, format, url)


def _refuse_own_session(target: Target, settings: Settings) -> None:
    own = urlsplit(settings.mqtt.get_secret_value()) if settings.mqtt else None
    is_own_broker = own and own.hostname == target.url.hostname and target.scheme.startswith("mqtt")
    if own and is_own_broker and own.username and own.username == target.url.username:
        raise InputError(
            f"{named('forward')} needs a user of its own at {target.label}: a broker may take "
            "a second sign-in for the end of the gateway's session, and drop its fixes"
        )
