"""Lower bounds and exact methods, which say how far from optimal a layout can be."""
