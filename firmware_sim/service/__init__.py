"""A simulated ambulance service: its town, its calls and its vehicles' tracks."""
