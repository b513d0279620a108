"""Protocols that are carried by HTTP."""
