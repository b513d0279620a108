"""Plans, their shifts, and the twin that judges them."""
