import re
from typing import Annotated

from pydantic import BeforeValidator, Field, SecretStr
from pydantic_settings import NoDecode

from tracker_gateway.settings.base import Group


def _split(value: object) -> object:
    """In the environment. A URL may hold a comma, but a scheme follows one that parts two."""
    return re.sub(r",(?=\s*[a-z]+://)", " ", value).split() if isinstance(value, str) else value


class ForwardSettings(Group):
    forward: Annotated[list[SecretStr], NoDecode, BeforeValidator(_split)] = Field(
        [],
        description="Send every stored position on to this URL: http[s]://, mqtt[s]://, or tcp:// "
        "or udp:// with ?format=nmea or ?format=taip. Repeatable.",
    )
