"""Each file format, brought to rows of text."""
