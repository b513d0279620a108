"""A twin of the service: what it holds, its file, and how calls are played on it."""
