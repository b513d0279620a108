"""The commands about trackers and what they send."""
