"""What the recent history adds to a vehicle's newest fix. Each query serves many vehicles."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from sqlalchemy import Connection, text

FixValues = tuple[float, float, float, float | None, bool | None]

_FIXES_SINCE = text("""
    SELECT device, date_part('epoch', time), lat, lon, speed_kmh, ignition
    FROM unnest(CAST(:devices AS int[]), CAST(:times AS float8[])) AS given(device, since),
    LATERAL (
        SELECT time, lat, lon, speed_kmh, ignition FROM positions
        WHERE device_id = device AND time > to_timestamp(since) AND valid
          AND time BETWEEN to_timestamp(:earliest) AND to_timestamp(:until)
          AND (accuracy_m IS NULL OR accuracy_m <= (SELECT max_accuracy_m FROM stop_rules))
        ORDER BY time LIMIT :most) AS fixes""")

_STIRRED = text("""
    SELECT device_id FROM latest
    WHERE device_id = ANY(CAST(:devices AS int[])) AND (
        (SELECT ignition IS NOT false FROM positions
         WHERE device_id = latest.device_id AND time > latest.time ORDER BY time DESC LIMIT 1)
        OR EXISTS (SELECT FROM quarantine WHERE device_id = latest.device_id AND time > latest.time)
        OR EXISTS (SELECT FROM events WHERE device_id = latest.device_id AND time > latest.time
                   AND kind = 'ignition' AND detail = 'on'))""")

_LONG_STAYS = text("""
    SELECT vehicle, lat, lon, open FROM unnest(CAST(:vehicles AS int[])) AS vehicle,
    LATERAL (
        SELECT lat, lon, open FROM stops
        WHERE vehicle_id = vehicle AND start > now() - interval '30 days'
          AND date_part('epoch', "end" - start) > :longest_call_s * CASE WHEN open THEN 1 ELSE 2 END
        ORDER BY start DESC LIMIT 10) AS stays""")


def fixes_since(
    connection: Connection, times: Mapping[int, float], until: float, most: int
) -> dict[int, list[FixValues]]:
    """For each device id, its next usable fixes after its time, in order."""
    found: dict[int, list[FixValues]] = defaultdict(list)
    if times:
        given = {"devices": list(times), "times": list(times.values())}
        bounds = {"earliest": min(times.values()), "until": until, "most": most}
        for row in connection.execute(_FIXES_SINCE, given | bounds):
            found[row[0]].append(row[1:])
    return found


def stirred(connection: Connection, device_ids: Collection[int]) -> set[int]:
    """Those whose engine may have run since their newest usable fix."""
    return set(connection.scalars(_STIRRED, {"devices": list(device_ids)})) if device_ids else set()


def long_stays(
    connection: Connection, vehicle_ids: Collection[int], longest_call_s: float
) -> dict[int, list[tuple[float, float, bool]]]:
    """Where each vehicle has lately stood far too long for a call, and whether it still does."""
    found = defaultdict(list)
    if vehicle_ids:
        given = {"vehicles": list(vehicle_ids), "longest_call_s": longest_call_s}
        for vehicle_id, lat, lon, is_open in connection.execute(_LONG_STAYS, given):
            found[vehicle_id].append((lat, lon, is_open))
    return found
