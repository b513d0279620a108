"""Making a twin from a dispatch log, checking it on other days, and tuning its policy."""
