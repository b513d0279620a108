"""Looking after one tracker: its settings, its commands, and why it gives no fixes."""
