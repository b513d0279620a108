"""Kinds of wrong input that the API tells apart; on the command line each is exit status 2."""

from relocator.base.errors import InputError


class NotFoundError(InputError):
    """No record has that name or number."""


class ConflictError(InputError):
    """The request is well formed, but what is stored rules it out."""
