"""Protocols whose frames are text."""
