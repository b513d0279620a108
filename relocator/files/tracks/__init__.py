"""Files to tracks."""
