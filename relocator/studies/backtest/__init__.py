"""Strategies made from past days, and scored on the days that followed."""
