from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relocator.base.commands import (
    JsonFlag,
    new_app,
    note,
    print_json,
    print_table,
    with_flag_groups,
)
from relocator.base.errors import InputError
from relocator.cli.flags import ReadFlags
from relocator.history import format_weekdays, parse_time_of_day, parse_weekdays
from tracker_gateway.cli.flags import transaction, with_settings
from tracker_gateway.settings import Settings
from tracker_gateway.settings.history import HistorySettings

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from tracker_gateway.store.planning.records import Post

app = new_app("Schedule a plan for each shift, by the time of day and the weekday.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="What the shift is called.")]
_STARTS = typer.Option(metavar="HH:MM", help="When it starts, in the fleet's time zone.")
_WEEKDAYS = typer.Option(metavar="DAYS", help="The days on which it starts, like mon-fri.")
_PUBLISH = typer.Option("--publish/--draft", help="Put its plan in force, or leave it as a draft.")


@dataclass(frozen=True)
class StaffingFlags:
    vehicles: Annotated[
        int | None,
        typer.Option(
            min=0, max=10_000, metavar="P", help="The planner places this many; 0: those on duty."
        ),
    ] = None
    plan: Annotated[
        int | None,
        typer.Option(
            "--plan", min=1, max=2**31 - 1, metavar="ID", help="Use the posts of this stored plan."
        ),
    ] = None
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use the posts in this file.")
    ] = None

    def posts(self, connection: "Connection", reading: ReadFlags) -> "list[Post] | None":
        from relocator.files import read_layout
        from tracker_gateway.fleet.planning.posts import checked_posts
        from tracker_gateway.store.planning.plans import read_posts

        if sum(given is not None for given in (self.vehicles, self.plan, self.layout)) > 1:
            raise InputError("give only one of --vehicles, --plan and --layout")
        if self.layout:
            return checked_posts(read_layout(self.layout, reading.options()))
        return read_posts(connection, self.plan) if self.plan else None


@app.command()
@with_settings()
@with_flag_groups
def add(
    name: Name,
    *,
    starts: Annotated[str, _STARTS],
    weekdays: Annotated[str, _WEEKDAYS] = "mon-sun",
    staffing: StaffingFlags,
    publish: Annotated[bool, _PUBLISH] = True,
    reading: ReadFlags,
    settings: Settings,
) -> None:
    """Add a shift. It lasts until the next one starts."""
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.planning.shifts import Shift, add_shift

    at, days = parse_time_of_day(starts), parse_weekdays(weekdays)
    with transaction(settings) as connection:
        posts = staffing.posts(connection, reading)
        shift = Shift(name.strip(), at, days, staffing.vehicles or None, posts, publish)
        add_shift(connection, COMMAND_LINE, shift)
    note(f"Added {shift.name}. A running gateway makes its plan when it next starts.")


@app.command("set")
@with_settings()
@with_flag_groups
def change(
    name: Name,
    *,
    rename: Annotated[str | None, typer.Option(metavar="NAME", help="Its new name.")] = None,
    starts: Annotated[str | None, _STARTS] = None,
    weekdays: Annotated[str | None, _WEEKDAYS] = None,
    staffing: StaffingFlags,
    publish: Annotated[bool | None, _PUBLISH] = None,
    reading: ReadFlags,
    settings: Settings,
) -> None:
    """Change a shift."""
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.planning.shifts import change_shift, find_shift

    with transaction(settings) as connection:
        before = find_shift(connection, name)
        after = before.with_changes(rename, starts, weekdays, publish)
        if staffing != StaffingFlags():
            posts = staffing.posts(connection, reading)
            after = replace(after, vehicles=staffing.vehicles or None, posts=posts)
        change_shift(connection, COMMAND_LINE, before, after)
    note(f"Changed {after.name}.")


@app.command("import")
@with_settings(HistorySettings)
def import_periods(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="From `relocator periods --json`.")],
    settings: Settings,
    weekdays: Annotated[str, _WEEKDAYS] = "mon-sun",
    publish: Annotated[bool, _PUBLISH] = True,
) -> None:
    """Add a shift for each period in a file, with that period's posts."""
    from relocator.files import read_period_layouts
    from tracker_gateway.fleet.planning.periods import shifts_of
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.planning.shifts import add_shift

    layouts = read_period_layouts(file, ReadFlags().options())
    added = shifts_of(layouts, settings, parse_weekdays(weekdays), publish)
    with transaction(settings) as connection:
        for shift in added:
            add_shift(connection, COMMAND_LINE, shift)
    note(f"Added {'; '.join(shift.name for shift in added)}.")


@app.command("list")
@with_settings()
def list_all(settings: Settings, as_json: JsonFlag = False) -> None:
    """List the shifts."""
    from tracker_gateway.store.planning.shifts import list_shifts

    with transaction(settings) as connection:
        shifts = list_shifts(connection)
    rows = [
        [
            shift.name,
            f"{shift.starts:%H:%M}",
            format_weekdays(shift.weekdays),
            f"its own {len(shift.posts)}" if shift.posts else "planned",
            "published" if shift.publish else "a draft",
            str(shift.fleet_size or "on duty"),
        ]
        for shift in shifts
    ]
    if as_json:
        print_json([shift.as_json() for shift in shifts])
    elif rows:
        print_table(["Name", "Starts", "On", "Posts", "Plan", "Vehicles"], rows, text_columns=5)
    else:
        note("No shifts yet, so plans are made at the times of `serve --plan-at`.")


@app.command()
@with_settings()
def remove(name: Name, settings: Settings) -> None:
    """Remove a shift. The one before it lasts longer, and stored plans stay."""
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.planning.shifts import find_shift, remove_shift

    with transaction(settings) as connection:
        remove_shift(connection, COMMAND_LINE, find_shift(connection, name))
    note(f"Removed {name}.")
