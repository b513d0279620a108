"""Fixes matched to roads, and the speeds learned from them."""
