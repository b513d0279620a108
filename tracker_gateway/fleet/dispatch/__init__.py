"""The fleet now: who is nearest, what is covered, and the orders."""
