"""Sending stored positions on to other systems: the targets, the formats and the senders."""
