"""A fix, and the one table of its fields.

The store's columns, screening, the API, the exports and the JSON that trackers publish are all
made from `FIELDS`. A new field goes last, since the spool keeps fixes as lists.
"""

from typing import Annotated, NamedTuple, get_args, get_type_hints

MAX_ACCURACY_M = 250.0  # a vaguer fix is stored, but makes no stop, state or ranking


class About(NamedTuple):
    meaning: str
    plausible: tuple[float, float] | None = None  # a value outside is dropped; the fix stays
    shown_as: str = ""  # in a line of text


class Fix(NamedTuple):
    """One position as the device gave it. None means that it gave no such value."""

    time: Annotated[float, About("When the position was measured.")]  # Unix seconds
    lat: Annotated[float, About("Degrees north.")]
    lon: Annotated[float, About("Degrees east.")]
    speed_kmh: Annotated[float | None, About("Over the ground.", (0, 2000), "{:g} km/h")] = None
    course: Annotated[float | None, About("Degrees from north.", (0, 360), "course {:g}")] = None
    altitude_m: Annotated[
        float | None, About("Above the sea.", (-12_000, 100_000), "altitude {:g} m")
    ] = None
    valid: Annotated[bool, About("False if the device marked it as not measured.")] = True
    buffered: Annotated[bool, About("The device marked it as from its backlog.")] = False
    ignition: Annotated[bool | None, About("Whether the ignition was on.")] = None
    battery_percent: Annotated[
        float | None, About("Of the tracker's own battery.", (0, 100), "battery {:g}%")
    ] = None
    battery_v: Annotated[
        float | None, About("Of the tracker's own battery.", (0, 1000), "battery {:g} V")
    ] = None
    accuracy_m: Annotated[
        float | None, About("The radius of doubt that the device gave.", (0, 2e7), "within {:g} m")
    ] = None
    satellites: Annotated[int | None, About("Used for the fix.", (0, 255))] = None
    # The text of a JSON object, as `attributes.encode_attributes` writes it.
    attributes: Annotated[str | None, About("All else that the device said, by name.")] = None


class FixField(NamedTuple):
    name: str
    kind: type  # float, int, bool, or str for the text of a JSON object
    optional: bool
    about: About


def _fields() -> dict[str, FixField]:
    fields = {}
    for name, hint in get_type_hints(Fix, include_extras=True).items():
        declared, about = get_args(hint)
        kind, *alternatives = get_args(declared) or (declared,)
        fields[name] = FixField(name, kind, bool(alternatives), about)
    return fields


FIELDS = _fields()
NUMERIC_FIELDS = tuple(name for name, field in FIELDS.items() if field.kind is not str)
OPTIONAL_FIELDS = tuple(name for name, field in FIELDS.items() if field.optional)
# The defaults of any fields after `attributes`, for the hot loops that build a fix as a tuple.
LATER_FIELDS = tuple(Fix(0, 0, 0)[Fix._fields.index("attributes") + 1 :])
