"""The models that minimise a weighted sum of distances."""
