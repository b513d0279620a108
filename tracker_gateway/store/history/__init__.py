"""Stops, trips and places."""
