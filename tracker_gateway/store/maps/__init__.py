"""The map that an admin uploaded."""
