"""The day-ahead auction and its block orders."""
