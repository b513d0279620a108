from pathlib import Path

import platformdirs
from pydantic import Field, SecretStr, field_validator

from tracker_gateway.settings.base import Duration, Group


class StorageSettings(Group):
    data_dir: Path = Field(
        default_factory=lambda: platformdirs.user_data_path("tracker-gateway"),
        description="Folder of the embedded database and the spool. Default: your data folder.",
    )
    database_url: SecretStr | None = Field(
        None, description="postgresql://USER:PASSWORD@HOST/NAME. Default: the embedded database."
    )
    postgres_bin: Path | None = Field(
        None,
        description="Folder of the PostgreSQL programs that run the embedded database, with "
        "TimescaleDB if they have it. A data folder remembers it. Default: the bundled ones.",
    )

    @field_validator("data_dir", "postgres_bin")
    @classmethod
    def _absolute(cls, folder: Path | None) -> Path | None:
        return folder and folder.expanduser().resolve()


class UpkeepSettings(Group):
    retention: Duration | None = Field(
        None,
        gt=0,
        description="Delete raw fixes older than this, like 400d. Default: keep them all.",
    )
    call_retention: Duration | None = Field(
        None, gt=0, description="Delete calls and responses older than this. Default: `retention`."
    )
    backlog_horizon: Duration = Field(
        30 * 86_400, description="The age past which TimescaleDB may compress fixes."
    )
    event_retention: Duration = Field(
        800 * 86_400, gt=0, description="Delete events and alerts that were stored this long ago."
    )
    audit_retention: Duration = Field(
        2200 * 86_400, gt=0, description="Delete entries of the audit log that are this old."
    )
