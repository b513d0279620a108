"""Tables that look like any track, but whose source calls for care."""

from relocator.base.dispatch_log import RESPONSE_TIMES
from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.files.grid import Grid
from relocator.files.options import ReadOptions, ReadSummary
from relocator.files.tabular.call_headings import CALL_ROLES
from relocator.files.tabular.inference import infer_schema
from relocator.files.tabular.schema import ColumnSpec, Schema
from relocator.files.tabular.timestamps.reader import names_no_zone

_TRACCAR_ROW_LIMIT = 50_000
_OF_A_TRACKER = ("speed_kmh", "course", "satellites", "ignition", "altitude_m")
_ANY_LOG = ColumnSpec(("time",), (*_OF_A_TRACKER, *CALL_ROLES, "device"), of_calls=True)


class DispatchLogError(InputError):
    """A dispatch log was given where tracks were wanted."""


def refuse_dispatch_log(grids: list[Grid], options: ReadOptions) -> None:
    """Its rows have a time, a place and a unit, so they would pass for fixes."""
    if not options.columns and _is_dispatch_log(grids, options):
        raise DispatchLogError(
            "is a dispatch log, not a track: its rows are calls. Store it with "
            "`tracker-gateway calls import`, or if they are fixes after all, say so with "
            f"{named('columns', 'time=HEADING')}"
        )


def _is_dispatch_log(grids: list[Grid], options: ReadOptions) -> bool:
    try:
        schema = infer_schema(grids, _ANY_LOG, None, is_strict=False)
    except InputError:
        return False
    roles = {role for role in schema.columns if schema.cells(role)}
    if not roles.isdisjoint(_OF_A_TRACKER):
        return False
    if not roles.isdisjoint((*RESPONSE_TIMES, "response_s")):
        return True
    if "call" in roles:  # a track that is tagged with its call has many rows for each
        own = [schema.columns[role].position for role in roles & {"call", "vehicle"}]
        rows = [row for row in schema.sample[schema.start :] if len(row) > max(own)]
        return len({tuple(row[i] for i in own) for row in rows}) > 0.8 * len(rows)
    return "priority" in roles and roles.isdisjoint(("vehicle", "device")) and not options.device


def check_traccar_zone(schema: Schema, options: ReadOptions) -> None:
    """Traccar's CSV is in its server's or its user's time, and does not say which that is."""
    is_local = schema.is_traccars and any(map(names_no_zone, schema.cells("time")[:20]))
    if is_local and options.time_zone is None:
        raise InputError(
            "is an export of Traccar, whose times are local and name no zone; give the zone that "
            f"Traccar shows, like {named('time_zone', 'Europe/Belgrade')}, or UTC"
        )


def warn_of_traccar_limit(schema: Schema, rows: int, summary: ReadSummary) -> None:
    if schema.is_traccars and rows == _TRACCAR_ROW_LIMIT:
        summary.remark(
            f"warning: Traccar cuts an export at {rows:,} rows, so later fixes are likely missing; "
            "export shorter periods"
        )
