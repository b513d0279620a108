"""The backup model's operators."""
