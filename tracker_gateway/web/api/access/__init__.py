"""Signing in, users, tokens and the audit log."""
