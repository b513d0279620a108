"""What a twin gives, as tables and pages."""
