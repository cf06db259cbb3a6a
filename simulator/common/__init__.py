"""Arrays, errors, settings, random streams, number formats and the LP wrapper."""
