"""The road network of an OpenStreetMap extract, and routes along it."""
