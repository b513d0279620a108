"""What a user says that the columns hold."""

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.files.tabular.call_headings import names_role
from relocator.files.tabular.headings import (
    ROLES,
    Match,
    heading_key,
    spellings,
)
from relocator.files.tabular.pairs import (
    ORDERS,
)
from relocator.files.tabular.schema import ColumnSpec


class ColumnMap:
    """The option `columns`: by role, a heading or a number from 1, and a unit."""

    def __init__(self, text: str | None, spec: ColumnSpec) -> None:
        self.targets: dict[str, tuple[str, str]] = {}
        self.complete = bool(text) and "=" not in (text or "")
        self._roles = [*spec.required, *spec.optional]
        self._of_calls = spec.of_calls
        names = [entry.partition("=")[0] for entry in (text or "").split(",")]
        self._names_device = any(heading_key(name) in spellings("device") for name in names)
        for number, entry in enumerate(text.split(",") if text else [], 1):
            name, equals, target = (part.strip() for part in entry.partition("="))
            if self.complete:
                self._assign(name, str(number))
            elif not equals:
                raise InputError(
                    f"{named('columns')} takes a list (lat,lon,-,time) or pairs, not a mix"
                )
            elif not (self._assign(name, target) or name in ROLES or self._assign(target, name)):
                raise InputError(
                    f"{named('columns')} knows {', '.join(self._roles)}, but not {name!r}"
                )
        missing = [role for role in spec.required if role not in self.targets]
        if self.complete and missing and not (missing == ["time"] and "date" in self.targets):
            raise InputError(f"{named('columns')} must also name {' and '.join(missing)}")

    def _assign(self, name: str, target: str) -> bool:
        if name == "id" and "device" in self._roles and not self._names_device:
            name = "device"
        if heading_key(name) in ORDERS and "lat" in self._roles:
            self.targets["lat"] = self.targets["lon"] = target, heading_key(name)
            return True
        for role in [name] if name in self._roles else self._roles:
            is_meant = name == role or (self._of_calls and names_role(role, heading_key(name)))
            if match := spellings(role).get(heading_key(name), Match(0) if is_meant else None):
                if role in self.targets:
                    raise InputError(f"{named('columns')} names {role} twice")
                if target.isdecimal() and int(target) == 0:
                    raise InputError(f"{named('columns')} numbers the columns from 1, not from 0")
                self.targets[role] = target, match.unit
                return True
        return False

    def position(self, role: str) -> int | None:
        target = self.targets.get(role, ("", ""))[0]
        return int(target) - 1 if target.isdecimal() else None
