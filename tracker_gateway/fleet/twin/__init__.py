"""The twin of the service: made from stored calls and tracks, and put to use."""
