"""Rows of text to typed columns."""
