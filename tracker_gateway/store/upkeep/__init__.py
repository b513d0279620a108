"""Deleting and compressing what is old, and erasing devices."""
