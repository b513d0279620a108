"""Plans and the shifts that they are made for."""
