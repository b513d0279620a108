"""A map for people: the names of its streets and places, its scenery, and what to draw of it."""
