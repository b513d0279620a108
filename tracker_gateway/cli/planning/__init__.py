"""The commands about plans, speeds and the twin."""
