"""What would happen if: named changes to a twin, each against the twin as it is."""
