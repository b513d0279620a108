"""A message names a parameter, and the front end that will show it decides how that is written.

    raise InputError(f"lower {named('time_limit')}")

reads "lower `time_limit`" in Python and "lower --time-limit" at a command line. The gateway's API
has a spelling of its own, in the console's words. Text that is stored should name no parameter,
since it may be read through another front end.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Mention(NamedTuple):
    """A parameter in a message, as given to `named`."""

    name: str
    value: str | float | None
    flag: str


Spelling = Callable[[Mention], str]


def as_keyword(mention: Mention) -> str:
    name, value, _ = mention
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


def as_flag(mention: Mention) -> str:
    _, value, flag = mention
    return flag if value is None else f"{flag} {value}"


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=as_keyword)


def named(name: str, value: str | float | None = None, *, flag: str = "", takes: str = "") -> str:
    """The parameter with this Python keyword, perhaps set to `value`, as the reader knows it.

    `flag` is its name at the command line, without dashes, where that differs. `takes` is a
    placeholder such as FILE, which only the command line shows.
    """
    if isinstance(value, float):
        value = int(value) if value.is_integer() else float(f"{value:g}")
    written = f"--{flag or name.replace('_', '-')} {takes}".rstrip()
    return _spelling.get()(Mention(name, value, written))


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    """Messages made in this block, and in the tasks that it starts, use this spelling."""
    before = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(before)
