"""The response report, for a terminal, a spreadsheet and a printed page."""
