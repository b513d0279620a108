"""The capacitated p-median's operators."""
