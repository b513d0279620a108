"""The conversation with each tracker: its last frames, what was refused, and its commands."""
