"""What the service achieved and what its vehicles did, from the stored records."""
