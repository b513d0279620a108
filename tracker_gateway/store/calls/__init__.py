"""Calls, the statuses that were reported of vehicles, and the responses."""
