"""The p-median's operators and relaxations."""
