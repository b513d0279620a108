"""Cells of text to Unix seconds."""
