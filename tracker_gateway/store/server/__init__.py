"""The database server: reaching it, its schema, its locks and its health."""
