"""Failures that a user can act on. Each message names the cause and any remedy."""


class UserError(Exception):
    """Base of the errors that the commands print as a message rather than a traceback."""

    exit_status = 1


class InputError(UserError, ValueError):
    """A file, flag or argument is wrong."""

    exit_status = 2


class InfeasibleError(UserError):
    """The problem is well formed, but no placement meets its limits."""

    exit_status = 3
