"""Models that count the demand within a response standard."""
