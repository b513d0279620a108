"""Plans, orders and alerts."""
