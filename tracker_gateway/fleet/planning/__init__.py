"""From stored demand to plans."""
