"""Settings of the planning schedule, orders, alerts and the console."""

from collections.abc import Iterable
from datetime import time
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, field_validator
from pydantic_settings import NoDecode

from relocator.base.units import parse_quantity
from relocator.history import CallFilter, parse_priority_weights
from relocator.models import DEFAULT_MODEL, MODELS, GivenValue, ModelParameters
from tracker_gateway.settings.base import Duration, Group, Length, Several


def _web_address(text: str) -> str:
    try:
        parts = urlsplit(text)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    # The host of a tile server goes into a header, where these signs would end its clause.
    if not usable or not text.isprintable() or set(parts.netloc) & set(" ;,'\""):
        raise ValueError("give an address that starts with http:// or https://")
    return text


def _read_terms(texts: Iterable[str]) -> dict[str, GivenValue]:
    terms: dict[str, GivenValue] = {}
    for text in texts:
        name, _, value = text.partition("=")
        if not value:
            raise ValueError(f"write {text!r} as NAME=VALUE, like max-distance=10km")
        name = name.replace("-", "_")
        terms[name] = _number_if_possible(value)
    return terms


def _number_if_possible(text: str) -> float | str:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text


WebAddress = Annotated[str, AfterValidator(_web_address)]


class PlanningSettings(Group):
    plan_at: Several = Field(
        ["06:00"],
        description="Local time of the daily plan; repeat it for shifts, or give `never`. "
        "Default: 06:00.",
    )
    plan_days: float = Field(30, gt=0, le=3660, description="Days of history to plan from.")
    plan_model: str = Field(DEFAULT_MODEL, description="The model of scheduled plans.")
    plan_term: Annotated[list[str], NoDecode] = Field(
        [], description="Its parameter as NAME=VALUE, like max-distance=10km. Repeatable."
    )
    plan_demand: Literal["auto", "calls", "stops"] = Field(
        "auto",
        description="The demand of plans and live coverage; auto takes reported calls if any.",
    )
    plan_priority_weight: Annotated[list[str], NoDecode] = Field(
        [], description="What a call of a priority counts for in them, like A=5. Repeatable."
    )
    plan_time_limit: Duration = Field(
        120, gt=0, description="The longest search for a scheduled plan."
    )
    plan_min_gain: float = Field(
        0.02, ge=0, le=1, description="Keep the present sites unless new ones gain this share."
    )
    auto_publish: bool = Field(False, description="Publish each scheduled plan at once.")
    auto_move_up: bool = Field(False, description="Give move-up advice as orders, unasked.")
    response_standard: str = Field(
        "8min", description="A call is covered by a vehicle within this time or distance."
    )

    @field_validator("plan_at")
    @classmethod
    def _times_of_day(cls, texts: list[str]) -> list[str]:
        if texts == ["never"]:
            return []
        try:
            times = {time.fromisoformat(text.zfill(5) if ":" in text else "") for text in texts}
        except ValueError:
            raise ValueError("give times of day like 06:00, or `never`") from None
        if any(each.tzinfo for each in times):
            raise ValueError("give local times; their zone is --fleet-time-zone")
        return [each.isoformat("auto" if each.second else "minutes") for each in sorted(times)]

    @field_validator("plan_model")
    @classmethod
    def _known_model(cls, name: str) -> str:
        if name not in MODELS:
            raise ValueError(f"choose from {', '.join(MODELS)}")
        return name

    @field_validator("plan_term", mode="before")
    @classmethod
    def _readable_terms(cls, value: object) -> object:
        texts = value.split() if isinstance(value, str) else value  # theta holds commas
        if texts and isinstance(texts, list):
            try:
                ModelParameters.read(_read_terms(map(str, texts)), "", None)
            except TypeError:
                raise ValueError("names and values are those of `plan`'s model flags") from None
        return texts

    @field_validator("plan_priority_weight", mode="before")
    @classmethod
    def _readable_weights(cls, value: object) -> object:
        texts = [value] if isinstance(value, str) else value
        if isinstance(texts, list):
            CallFilter(priority_weights=parse_priority_weights(map(str, texts)))
        return texts

    @property
    def priority_weights(self) -> tuple[tuple[str, float], ...]:
        return parse_priority_weights(self.plan_priority_weight)

    @property
    def plan_terms(self) -> dict[str, GivenValue]:
        return _read_terms(self.plan_term)

    @field_validator("response_standard")
    @classmethod
    def _has_a_unit(cls, text: str) -> str:
        if parse_quantity(text).unit is None:
            raise ValueError("give its unit too, like 8min or 5km")
        return text


class AlertSettings(Group):
    arrival_radius: Length = Field(
        100, gt=0, description="A vehicle this near its assigned place has arrived."
    )
    silent_after: Duration = Field(
        600,
        gt=0,
        le=366 * 86_400,
        description="A device is silent after this long without contact.",
    )
    webhook: SecretStr | None = Field(None, description="Post each alert to this URL as JSON.")
    webhook_secret: SecretStr | None = Field(None, description="Sign each post with this key.")

    @field_validator("webhook")
    @classmethod
    def _is_web_address(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None:
            _web_address(url.get_secret_value())
        return url


class ConsoleSettings(Group):
    public_url: WebAddress | None = Field(
        None, description="The console's address as browsers see it, for links and cookies."
    )
    session_lifetime: Duration = Field(
        13 * 3600, gt=0, le=366 * 86_400, description="How long a sign-in lasts."
    )
    tile_url: WebAddress | None = Field(
        None, description="Map tiles, like https://HOST/{z}/{x}/{y}.png. Default: none."
    )
    tile_attribution: str = Field("", description="The credit that the tile server asks for.")
    hints: bool = Field(False, description="Show newcomers a few hints, until they dismiss them.")

    @field_validator("tile_url")
    @classmethod
    def _names_a_tile(cls, url: str | None) -> str | None:
        if url is not None and not ("{z}" in url and "{x}" in url and "y}" in url):
            raise ValueError("the address must hold {z}, {x} and {y}")
        return url
