"""Every setting: from its flag, else the environment, else the TOML file, else its default."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict

from relocator.base.errors import InputError
from relocator.files import as_text
from tracker_gateway.settings.dispatch import AlertSettings, ConsoleSettings, PlanningSettings
from tracker_gateway.settings.forwarding import ForwardSettings
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.settings.intake import BrokerSettings, IntakeSettings
from tracker_gateway.settings.reports import FleetReportSettings, ResponseReportSettings
from tracker_gateway.settings.roads import RoadSettings
from tracker_gateway.settings.storage import StorageSettings, UpkeepSettings

ENV_PREFIX = "TRACKER_GATEWAY_"


class Settings(
    UpkeepSettings,
    ForwardSettings,
    FleetReportSettings,
    ResponseReportSettings,
    HistorySettings,
    RoadSettings,
    AlertSettings,
    ConsoleSettings,
    PlanningSettings,
    BrokerSettings,
    IntakeSettings,
    StorageSettings,
    BaseSettings,
):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True, extra="forbid")


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    from_file = _read_config(config) if config else {}
    from_environment = EnvSettingsSource(Settings)()
    try:
        return Settings(**from_file | from_environment | flags)
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0]) if problem["loc"] else "settings"
        if name in flags:
            name = "--" + name.replace("_", "-")
        elif name in from_environment:
            name = ENV_PREFIX + name.upper()
        elif name in from_file:
            name = f"{name} in {config}"
        raise InputError(f"{name}: {problem['msg'].removeprefix('Value error, ')}") from None


def _read_config(path: Path) -> dict[str, Any]:
    try:
        with as_text(path.open("rb"), errors="strict") as file:
            table = tomllib.loads(file.read())
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not a TOML file in UTF-8: {error}") from None
    values = {key.replace("-", "_"): value for key, value in table.items()}
    for key in values:
        if key not in Settings.model_fields:
            alike = difflib.get_close_matches(key, Settings.model_fields, n=1)
            hint = f"did you mean {alike[0]}?" if alike else "see `tracker-gateway serve --help`"
            raise InputError(f"{path}: there is no setting {key!r}; {hint}")
    return values
