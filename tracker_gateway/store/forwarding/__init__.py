"""What waits to be forwarded to other systems."""
