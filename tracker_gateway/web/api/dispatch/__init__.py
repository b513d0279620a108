"""The fleet now: vehicles, calls, orders, alarms and the crews' pages."""
