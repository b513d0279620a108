"""What all three packages share: errors, units, geometry, records and command-line helpers."""
