"""A made-up town from a seed, as an OpenStreetMap file."""
