"""Calls and responses: as reported, as imported, and as the tracks show them."""
