"""The genetic algorithms: two as published, and the loop of our hybrid."""
