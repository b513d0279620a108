from pydantic import Field

from relocator.history import LONGEST_CALL_S, MERGE_M
from tracker_gateway.settings.base import Duration, Group, Length, Location, TimeZone


class HistorySettings(Group):
    # These three are kept in the database, so that a command without them undoes nothing.
    stop_radius: Length | None = Field(
        None,
        ge=1,
        le=10_000,
        description="A stop stays within this of one spot. A new value is remembered, and all "
        "stops are found again. At first 60 m.",
    )
    min_stop: Duration | None = Field(
        None,
        ge=1,
        le=86_400,
        description="The shortest stop; remembered like --stop-radius. At first 180 s.",
    )
    max_accuracy: Length | None = Field(
        None,
        ge=1,
        description="A fix with a wider radius of doubt is stored, but makes no stop, state or "
        "ranking; remembered like --stop-radius. At first 250 m.",
    )
    longest_call: Duration = Field(LONGEST_CALL_S, gt=0, description="A longer stop is no call.")
    merge: Length = Field(MERGE_M, description="Calls this close become one demand point.")
    garage: Location | None = Field(
        None, description="LAT,LON. Default: the garage place, or spot, with the most parked hours."
    )
    fleet_time_zone: TimeZone = Field(
        "UTC", description="The zone of hours, weekdays and schedules, like Europe/Belgrade."
    )
