"""Dispatch logs: rows to calls and responses."""
