"""Protocols whose frames state their length."""
