"""The daemon's background loops, on one job runner."""
