"""Models that minimise the weighted distance to the demand."""
