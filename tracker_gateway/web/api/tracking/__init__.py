"""Trackers: those that are known, those that wait for approval, and what each has said."""
