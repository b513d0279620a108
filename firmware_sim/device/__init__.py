"""One simulated tracker: its flash, its modem and its faults."""
